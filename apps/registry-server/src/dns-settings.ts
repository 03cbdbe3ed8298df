import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import type { RegistryDnsServerOptions } from '@rollcall/registry';

// prettier-ignore
export const DNS_SETTINGS = {
  port: { key: 'rollcall.registry.dns.port', type: 'integer', max: 65_535, about: 'Answers DNS on this port, over UDP and TCP. Default: off.' },
  host: { key: 'rollcall.registry.dns.address', type: 'text', about: 'Where DNS listens, whatever `server.address` says. Default `127.0.0.1`.' },
  domain: { key: 'rollcall.registry.dns.domain', type: 'text', about: 'Apps are `<app>.service.<domain>`. Default `rollcall`.' },
  ttlMs: { key: 'rollcall.registry.dns.ttl', type: 'duration', max: 86_400_000, about: 'How long an answer may be remembered. Default 5s.' },
  maxUdpBytes: { key: 'rollcall.registry.dns.max-udp-size', type: 'size', min: 512, max: 8_192, about: 'A larger answer is cut short, and asked for again over TCP. Default 1232.' },
  maxUdpAnswersPerSecond: { key: 'rollcall.registry.dns.max-udp-rate', type: 'integer', min: 1, about: 'UDP answers a second to one network. Default 1,000.' },
  isOpen: { key: 'rollcall.registry.dns.without-credentials', type: 'boolean', about: 'Must be true for a registry with credentials to answer DNS, which has none. Default false.' },
} as const satisfies SettingsSchema;

export function dnsOptionsFrom(
  settings: SettingsReader,
  isRegistryOpen: boolean,
): RegistryDnsServerOptions | undefined {
  const { port, ttlMs, isOpen, ...rest } = settings.read(DNS_SETTINGS);
  if (port === undefined) return undefined;
  if (!isRegistryOpen && !isOpen) {
    throw settings.refuse(
      DNS_SETTINGS.port,
      `would show every address without the registry's credentials; if that is meant, set ${DNS_SETTINGS.isOpen.key} to true`,
    );
  }
  if (ttlMs !== undefined && ttlMs % 1000 !== 0)
    throw settings.refuse(DNS_SETTINGS.ttlMs, 'must be whole seconds, with the unit, such as 5s');
  return { ...rest, port, ttlSecs: ttlMs === undefined ? undefined : ttlMs / 1000 };
}
