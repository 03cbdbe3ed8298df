import { isIP } from 'node:net';
import { quote } from '@rollcall/core/internal';
import ipaddr, { type IPv4 } from 'ipaddr.js';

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

/** Takes addresses and CIDR ranges. */
export function compileRanges(ranges: readonly string[]): (address: string) => boolean {
  const parsed = ranges.map((range) => {
    const [base = '', bits = base.includes(':') ? '128' : '32'] = range.trim().split('/');
    if (!isIP(base) || !/^\d+$/.test(bits))
      throw new Error(`${quote(range)} is not an address or a range such as 10.0.0.0/8`);
    return ipaddr.parseCIDR(`${base}/${bits}`);
  });
  return (text) => {
    if (parsed.length === 0 || !isIP(text)) return false;
    const address = ipaddr.process(text);
    return parsed.some(
      (range) => range[0].kind() === address.kind() && (address as IPv4).match(range as [IPv4, number]),
    );
  };
}

/** One IPv6 subscriber has a whole /64, and could otherwise take a new address for every request. */
export function subscriberOf(address: string): string {
  return isIP(address) === 6 ? ipaddr.parse(address).toByteArray().slice(0, 8).join('.') : address;
}
