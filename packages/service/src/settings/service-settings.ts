import { breakerSettingsFrom } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom, instanceOptionsFrom, wantsRegistration } from '@rollcall/client/settings';
import type { SettingsReader } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { option, readOptions } from '@rollcall/core/options';
import { securityOptionsFrom } from '../security/options';
import { SERVICE_OPTIONS, type ServiceOptions } from '../service-options';
import { serverOptionsFrom } from './server-settings';

/**
 * Lays a Spring-style file over the program's own options, field by field:
 * `startService(serviceOptionsFrom(loadSettings(), { name: 'orders', app }))`.
 */
export function serviceOptionsFrom(settings: SettingsReader, own: ServiceOptions): ServiceOptions {
  return { ...memberOptionsFrom(settings, own), security: securityOptionsFrom(settings, own.security) };
}

/** All but `security`, for a server that checks its callers in its own way. */
export function memberOptionsFrom(settings: SettingsReader, own: ServiceOptions): ServiceOptions {
  const client = connectionOptionsFrom(settings);
  const instance = instanceOptionsFrom(settings);
  const ownInstance = own.instance ?? {};
  return layered(
    own,
    serverOptionsFrom(settings),
    readOptions(settings, { ...SERVICE_OPTIONS, security: option.value<never>() }),
    {
      registry: client.registry,
      client: layered(own.client ?? {}, client),
      instance:
        wantsRegistration(settings) &&
        ownInstance &&
        layered(ownInstance, instance, { metadata: { ...ownInstance.metadata, ...instance.metadata } }),
      breakerSettings: settings.names('hystrix').length > 0 ? breakerSettingsFrom(settings) : undefined,
    },
  );
}

/** The `discover` of `loadLiveSettings`: a client that follows one app, at the registry that the settings name. */
export function discoverWith(settings: SettingsReader, app: string): DiscoveryClient {
  return new DiscoveryClient({
    ...connectionOptionsFrom(settings),
    fetch: true,
    failFast: false,
    backupFile: undefined,
    services: [app],
  });
}
