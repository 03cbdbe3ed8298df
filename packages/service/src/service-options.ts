import type { RequestListener, Server } from 'node:http';
import { Server as NetServer } from 'node:net';
import type { TlsOptions } from 'node:tls';
import type { BreakerSettings } from '@rollcall/breaker';
import { BREAKER_SETTINGS_OPTIONS } from '@rollcall/breaker/breakers';
import type { DiscoveryClientOptions, InstanceOptions } from '@rollcall/client';
import { DISCOVERY_CLIENT_OPTIONS, INSTANCE_OPTIONS } from '@rollcall/client/options';
import { RollcallError } from '@rollcall/core';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { TlsSource } from '@rollcall/wire/tls';
import { ACTUATOR_OPTIONS } from './actuator/actuator';
import { checkApp, type KoaApp } from './app-checks';
import type { LogLevel } from './logs/logger';
import { SECURITY_OPTIONS, type SecurityOptions } from './security/options';

export const SERVICE_OPTIONS = {
  /** An express or Koa app, any request listener, or a framework's server. One that listens already stays there. */
  app: option.value<RequestListener | KoaApp | Server>({ required: true }),
  /** The port; 0 for any free one. */
  port: option.integer({ default: 8080, max: 65_535 }),
  /**
   * Where to listen. Default: loopback if the registry and what is advertised are, and otherwise every IPv4 address.
   */
  host: option.text(),
  /** Serves HTTPS, and registers the port as the secure one. */
  tls: option.value<TlsOptions>(),
  /** Where `tls` came from. A certificate that is renewed there is taken up. */
  tlsSource: option.value<TlsSource>(),
  /** Checks each caller's token, and what it may do. Default: nothing is checked. */
  security: option.nested<SecurityOptions>(SECURITY_OPTIONS, { key: 'rollcall.service' }),
  /** Short for `client.registry`. */
  registry: option.value<DiscoveryClientOptions['registry']>(),
  /** Options for its discovery client, such as credentials for the registry. */
  client: option.nested<Omit<DiscoveryClientOptions, 'instance'>>(DISCOVERY_CLIENT_OPTIONS),
  /** How the service appears in the registry, where the defaults will not do; false not to register. */
  instance: option.nested<Partial<Omit<InstanceOptions, 'healthCheck'>> | false>(INSTANCE_OPTIONS, {
    mayBeFalse: true,
  }),
  /** For the service's own `breakers`. */
  breakerSettings: option.nested<BreakerSettings>(BREAKER_SETTINGS_OPTIONS),
  /** Runs once the service listens and before it is ready. Open connections and fill caches here. */
  warmUp: option.value<() => unknown>(),
  /** Runs when the service stops listening. End event streams and WebSockets here, or they last until the deadline. */
  onClosing: option.value<() => unknown>(),
  /** Runs after the last request, unless there is a `warmUp` that never began. Close connections here. */
  onStop: option.value<() => unknown>(),
  /** After leaving the registry, the service listens until no request has come for this long. */
  drainQuietMs: option.duration({ default: 1_000, max: 3_600_000, key: 'rollcall.service.drain-quiet' }),
  /** The deadline for the whole of stopping. Default: 25 s, or the quiet time and 10 s if that is more. */
  shutdownTimeoutMs: option.duration({
    max: 3_600_000,
    key: 'rollcall.service.shutdown-timeout',
    aliases: ['spring.lifecycle.timeout-per-shutdown-phase'],
  }),
  /** False to leave SIGTERM and SIGINT to the program. */
  handleSignals: option.flag({ default: true }),
  /** For the default logger. Default: `info`. */
  logLevel: option.value<LogLevel>(),
  ...ACTUATOR_OPTIONS,
};

export interface ServiceOptions extends OptionsOf<typeof SERVICE_OPTIONS> {}

export type ResolvedServiceOptions = Resolved<typeof SERVICE_OPTIONS>;

export function resolveServiceOptions(options: ServiceOptions): ResolvedServiceOptions {
  const { name, app, tls } = options;
  if (typeof name !== 'string' || name.trim() === '')
    throw new RollcallError('INVALID_OPTION', 'Give the service a name.');
  checkApp(app);
  if (Array.isArray(options.access))
    throw new RollcallError(
      'INVALID_OPTION',
      'Give access rules as security.access; the option access guards the actuator.',
    );
  if (tls && app instanceof NetServer)
    throw new RollcallError(
      'INVALID_OPTION',
      'Give tls to the framework that makes the server, and not to the service.',
    );
  return resolveOptions('A service', SERVICE_OPTIONS, options);
}
