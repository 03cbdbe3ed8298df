import { isIPv4, isIPv6 } from 'node:net';

/** `host:port`, with an IPv6 address in brackets. */
export function formatAddress(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

export function isLoopback(host: string): boolean {
  return isIPv4(host) ? host.startsWith('127.') : /^(localhost|\[?::1\]?)$/i.test(host);
}

/** Whether listening here means listening on every address. */
export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}
