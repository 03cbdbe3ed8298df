import type { RequestListener, Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { BreakerSettings } from '@rollcall/breaker';
import type { DiscoveryClientOptions, InstanceOptions } from '@rollcall/client';
import { RollcallError, type TlsSource } from '@rollcall/core';
import { type OptionNames, requireRange, warnOfUnknown } from '@rollcall/core/internal';
import type { ActuatorOptions } from './actuator/actuator';
import { checkApp, type KoaApp } from './app-checks';
import type { LogLevel } from './logs/logger';

export interface ServiceOptions extends ActuatorOptions {
  /** An express or Koa app, any request listener, or a framework's server. One that listens already stays there. */
  app: RequestListener | KoaApp | Server;
  /** 0 for any free one. Default 8080. */
  port?: number;
  /** Where to listen. Default: loopback if the registry and what is advertised are, and otherwise every IPv4 address. */
  host?: string;
  /** Serves HTTPS, and registers the port as the secure one. */
  tls?: TlsOptions;
  /** Where `tls` came from. A certificate that is renewed there is taken up. */
  tlsSource?: TlsSource;
  /** Short for `client.registry`. */
  registry?: DiscoveryClientOptions['registry'];
  /** Options for its discovery client, such as credentials for the registry. */
  client?: Omit<DiscoveryClientOptions, 'instance'>;
  /** How the service appears in the registry, where the defaults will not do; false not to register. */
  instance?: Partial<Omit<InstanceOptions, 'healthCheck'>> | false;
  /** For the service's own `breakers`. */
  breakerSettings?: BreakerSettings;
  /** Runs once the service listens and before it is ready. Open connections and fill caches here. */
  warmUp?: () => unknown;
  /** Runs when the service stops listening. End event streams and WebSockets here, or they last until the deadline. */
  onClosing?: () => unknown;
  /** Runs after the last request, unless there is a `warmUp` that never began. Close connections here. */
  onStop?: () => unknown;
  /** After leaving the registry, the service listens until no request has come for this long. Default 1,000. */
  drainQuietMs?: number;
  /** The deadline for the whole of stopping. Default 25,000, or `drainQuietMs` and 10,000 if that is more. */
  shutdownTimeoutMs?: number;
  /** False to leave SIGTERM and SIGINT to the program. Default true. */
  handleSignals?: boolean;
  /** For the default logger. Default `info`. */
  logLevel?: LogLevel;
}

// prettier-ignore
const OPTION_NAMES: OptionNames<ServiceOptions> = {
  name: 1, app: 1, port: 1, host: 1, tls: 1, registry: 1, client: 1, instance: 1, breakerSettings: 1, warmUp: 1,
  onClosing: 1, onStop: 1, drainQuietMs: 1, shutdownTimeoutMs: 1, handleSignals: 1, logLevel: 1, health: 1,
  liveness: 1, healthTimeoutMs: 1, info: 1, endpoints: 1, gatherMetrics: 1, breakers: 1, access: 1, logger: 1,
  tlsSource: 1,
};

export function checkOptions(options: ServiceOptions): void {
  const { name, app, tls, port = 8080 } = options;
  if (typeof name !== 'string' || name.trim() === '')
    throw new RollcallError('INVALID_OPTION', 'Give the service a name.');
  checkApp(app);
  if (tls && app instanceof NetServer)
    throw new RollcallError(
      'INVALID_OPTION',
      'Give tls to the framework that makes the server, and not to the service.',
    );
  requireRange({ port }, 0, 65_535);
  warnOfUnknown('A service', options, OPTION_NAMES);
}
