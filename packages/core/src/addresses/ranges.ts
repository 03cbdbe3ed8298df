import { isIP } from 'node:net';
import ipaddr, { type IPv4 } from 'ipaddr.js';
import { quote } from '../errors';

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
