import { isIPv4, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';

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

/** A URL writes an IPv6 address in brackets, and a socket takes it without. */
export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}

/** The port of an http(s) URL, written or not. */
export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

/** Reads `host:port` or an http(s) URL. Undefined for anything else, and for one with credentials. */
export function parseHttpUrl(text: string): URL | undefined {
  const written = text.includes('://') ? text : `http://${text}`;
  const url = /^https?:/i.test(written) && URL.canParse(written) ? new URL(written) : undefined;
  return url && !url.username && !url.password ? url : undefined;
}

export function ownAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap((entries = []) => entries.map(({ address }) => address));
}
