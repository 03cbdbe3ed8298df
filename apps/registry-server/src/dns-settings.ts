import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions, settingOf } from '@rollcall/core/options';
import type { RegistryDnsServerOptions } from '@rollcall/registry';
import { DNS_SERVER_OPTIONS } from '@rollcall/registry/options';

// prettier-ignore
export const DNS_SETTINGS = {
  ttlMs: { key: 'rollcall.registry.dns.ttl', type: 'duration', max: 86_400_000, about: 'How long an answer may be remembered. Default 5s.' },
  isOpen: { key: 'rollcall.registry.dns.without-credentials', type: 'boolean', about: 'Must be true for a registry with credentials to answer DNS, which has none. Default false.' },
} as const satisfies SettingsSchema;

export function dnsOptionsFrom(
  settings: SettingsReader,
  isRegistryOpen: boolean,
): RegistryDnsServerOptions | undefined {
  const { ttlMs, isOpen } = settings.read(DNS_SETTINGS);
  const { port, ...rest } = readOptions(settings, DNS_SERVER_OPTIONS);
  if (port === undefined) return undefined;
  if (!isRegistryOpen && !isOpen) {
    throw settings.refuse(
      settingOf(DNS_SERVER_OPTIONS.port),
      `would show every address without the registry's credentials; if that is meant, set ${DNS_SETTINGS.isOpen.key} to true`,
    );
  }
  if (ttlMs !== undefined && ttlMs % 1000 !== 0)
    throw settings.refuse(DNS_SETTINGS.ttlMs, 'must be whole seconds, with the unit, such as 5s');
  return { ...rest, port, ttlSecs: ttlMs === undefined ? undefined : ttlMs / 1000 };
}
