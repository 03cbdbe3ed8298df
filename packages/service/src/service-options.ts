import type { RequestListener } from 'node:http';
import type { TlsOptions } from 'node:tls';
import type { BreakerSettings } from '@rollcall/breaker';
import type { DiscoveryClientOptions, InstanceOptions } from '@rollcall/client';
import { RollcallError } from '@rollcall/core';
import { requireRange } from '@rollcall/core/internal';
import type { ActuatorOptions } from './actuator/actuator';
import type { LogLevel } from './logger';

export interface ServiceOptions extends ActuatorOptions {
  /** An express app, or any request listener. */
  app: RequestListener;
  /** 0 for any free one. Default 8080. */
  port?: number;
  /** Where to listen. Default: loopback if the registry and what is advertised are, and otherwise every IPv4 address. */
  host?: string;
  /** Serves HTTPS, and registers the port as the secure one. */
  tls?: TlsOptions;
  /** Short for `client.registry`. */
  registry?: DiscoveryClientOptions['registry'];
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

export function checkOptions({ name, app, port = 8080 }: ServiceOptions): void {
  if (typeof name !== 'string' || name.trim() === '')
    throw new RollcallError('INVALID_OPTION', 'Give the service a name.');
  if (typeof app !== 'function')
    throw new RollcallError('INVALID_OPTION', 'Set app to an express app or a request listener.');
  requireRange({ port }, 0, 65_535);
}
