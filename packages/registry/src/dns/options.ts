import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { isHostName } from './targets';

export const DNS_SERVER_OPTIONS = {
  /** The port of DNS, over UDP and TCP; 0 picks a free one. A server answers DNS only if this is set. */
  port: option.integer({ required: true, max: 65_535, key: 'rollcall.registry.dns.port' }),
  /** Where DNS listens, whatever the address of the registry. */
  host: option.text({ default: '127.0.0.1', key: 'rollcall.registry.dns.address' }),
  /** Apps are `<app>.service.<domain>`. */
  domain: option.text({ default: 'rollcall', key: 'rollcall.registry.dns.domain' }),
  /** The seconds for which an answer may be remembered. */
  ttlSecs: option.integer({ default: 5, max: 86_400 }),
  /** A larger answer is cut short, and asked for again over TCP. No network splits one of the default size. */
  maxUdpBytes: option.size({ default: 1_232, min: 512, max: 8_192, key: 'rollcall.registry.dns.max-udp-size' }),
  /** UDP answers a second to one network, a /24 or a /56. */
  maxUdpAnswersPerSecond: option.integer({ default: 1_000, min: 1, key: 'rollcall.registry.dns.max-udp-rate' }),
};

export interface RegistryDnsServerOptions extends OptionsOf<typeof DNS_SERVER_OPTIONS> {}

export type DnsOutcome = 'NOERROR' | 'SERVFAIL' | 'NXDOMAIN' | 'NOTIMP' | 'REFUSED' | 'BADVERS';

export type ResolvedDnsOptions = Required<RegistryDnsServerOptions>;

/** Leaves room under it for the name of an IPv6 address. */
const MAX_DOMAIN_LENGTH = 200;

export function resolveDnsOptions(given: RegistryDnsServerOptions): ResolvedDnsOptions {
  const { domain: written, ttlSecs, ...rest } = resolveOptions('The DNS server', DNS_SERVER_OPTIONS, given);
  const domain = written.toLowerCase().replace(/^\.|\.$/g, '');
  if (!isHostName(domain) || domain.length > MAX_DOMAIN_LENGTH) {
    throw new RollcallError(
      'INVALID_OPTION',
      `The DNS domain ${quote(written)} is not a host name; use one like rollcall.internal.`,
    );
  }
  return { ...rest, domain, ttlSecs: Math.floor(ttlSecs) };
}
