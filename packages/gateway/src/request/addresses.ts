import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** A dual-stack socket shows an IPv4 peer as `::ffff:10.0.0.5`. */
export function plainAddress(address = ''): string {
  return address.startsWith('::') ? address.replace(/^::ffff:(?=\d+\.)/i, '') : address;
}

/** The address in one entry of `X-Forwarded-For`, or in one `for=` of `Forwarded`, if it holds one. */
export function addressInHeader(entry: string): string | undefined {
  const text = entry.trim().replace(/^"|"$/g, '');
  const address = /^\[(.*)\](?::\w+)?$|^([\d.]+):\w+$/.exec(text)?.slice(1).find(Boolean) ?? text;
  return isIP(address) ? plainAddress(address) : undefined;
}

/** One IPv6 subscriber has a whole /64, and could otherwise take a new address for every request. */
export function subscriberOf(address: string): string {
  return isIP(address) === 6 ? ipaddr.parse(address).toByteArray().slice(0, 8).join('.') : address;
}
