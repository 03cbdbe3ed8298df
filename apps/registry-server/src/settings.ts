import { registryAccessFrom } from '@rollcall/client/settings';
import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import type { RegistryApiOptions } from '@rollcall/registry';
import { REGISTRY_API_OPTIONS, REGISTRY_OPTIONS } from '@rollcall/registry/options';

// prettier-ignore
export const REGISTRY_SETTINGS = {
  contextPath: { key: 'server.servlet.context-path', aliases: ['server.context-path'], type: 'text', about: 'A path in front of every route. Default: none.' },
  disableDelta: { key: 'eureka.server.disable-delta', type: 'boolean', about: 'Makes clients fetch in full. Default false.' },
  hasDashboard: { key: 'eureka.dashboard.enabled', type: 'boolean', about: 'Default true.' },
} as const satisfies SettingsSchema;

export function registrySettingsFrom(settings: SettingsReader) {
  const { contextPath = '/', hasDashboard = true, disableDelta } = settings.read(REGISTRY_SETTINGS);
  const api = readOptions(settings, REGISTRY_API_OPTIONS);
  if (!contextPath.startsWith('/')) throw settings.refuse(REGISTRY_SETTINGS.contextPath, 'must start with /');
  return {
    /** Empty, or with a first slash and no last. */
    contextPath: contextPath.replace(/\/+$/, ''),
    hasDashboard,
    registry: readOptions(settings, REGISTRY_OPTIONS),
    api: {
      ...api,
      serveDeltas: !disableDelta,
      circuits: { ...api.circuits, tls: { ca: registryAccessFrom(settings).tls?.ca } },
    } satisfies RegistryApiOptions,
  };
}
