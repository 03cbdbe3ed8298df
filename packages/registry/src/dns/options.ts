import { RollcallError } from '@rollcall/core';
import { quote, requireRange } from '@rollcall/core/internal';
import { isHostName } from './targets';

export interface RegistryDnsServerOptions {
  /** For UDP and TCP. 0 picks a free one. */
  port: number;
  /** Default `127.0.0.1`. */
  host?: string;
  /** Apps are `<app>.service.<domain>`. Default `rollcall`. */
  domain?: string;
  /** Default 5. */
  ttlSecs?: number;
  /** The largest UDP answer to a query that allows as much. Default 1,232, which no network splits. */
  maxUdpBytes?: number;
  /** UDP answers to one network, a /24 or a /56. Default 1,000. */
  maxUdpAnswersPerSecond?: number;
}

export type DnsOutcome = 'NOERROR' | 'SERVFAIL' | 'NXDOMAIN' | 'NOTIMP' | 'REFUSED' | 'BADVERS';

export type ResolvedDnsOptions = Required<RegistryDnsServerOptions>;

/** Leaves room under it for the name of an IPv6 address. */
const MAX_DOMAIN_LENGTH = 200;

export function resolveDnsOptions({
  port,
  host = '127.0.0.1',
  domain: written = 'rollcall',
  ttlSecs = 5,
  maxUdpBytes = 1_232,
  maxUdpAnswersPerSecond = 1_000,
}: RegistryDnsServerOptions): ResolvedDnsOptions {
  requireRange({ port }, 0, 65_535);
  requireRange({ ttlSecs }, 0, 86_400);
  requireRange({ maxUdpBytes }, 512, 8_192);
  requireRange({ maxUdpAnswersPerSecond }, 1);
  const domain = written.toLowerCase().replace(/^\.|\.$/g, '');
  if (!isHostName(domain) || domain.length > MAX_DOMAIN_LENGTH) {
    throw new RollcallError(
      'INVALID_OPTION',
      `The DNS domain ${quote(written)} is not a host name; use one like rollcall.internal.`,
    );
  }
  return { port, host, domain, ttlSecs: Math.floor(ttlSecs), maxUdpBytes, maxUdpAnswersPerSecond };
}
