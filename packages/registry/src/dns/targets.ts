import { isIP } from 'node:net';
import type { Instance } from '@rollcall/core';
import { withoutBrackets } from '@rollcall/core/addresses';
import { weightOf } from '@rollcall/core/model';
import ipaddr from 'ipaddr.js';

export interface Address {
  readonly type: 'A' | 'AAAA';
  readonly text: string;
  /** A label from which the address can be read back, so that it still resolves after its instance has left. */
  readonly label: string;
}

/** Where an instance takes calls. */
export interface Target {
  /** Undefined if the instance has registered only a name. */
  readonly address: Address | undefined;
  readonly hostName: string;
  /** Undefined if neither port is enabled. */
  readonly port: number | undefined;
  readonly weight: number;
}

export function isHostName(text: string): boolean {
  return text.length <= 253 && /^[\w-]{1,63}(\.[\w-]{1,63})*$/.test(text);
}

/** Other callers dial the host name, so that wins where it is an address. As in Spring, so does a secure port. */
export function targetOf({ hostName, ipAddr, port, securePort, metadata }: Instance): Target | undefined {
  const address = addressOf(hostName) ?? addressOf(ipAddr);
  if (!address && !isHostName(hostName)) return undefined;
  const { number, enabled } = securePort.enabled ? securePort : port;
  return {
    address,
    hostName,
    port: enabled && number > 0 ? number : undefined,
    weight: Math.ceil(weightOf({ metadata })),
  };
}

export function addressOfLabel(label: string): Address | undefined {
  const text = /^[\da-f]{32}$/.test(label)
    ? ipaddr.fromByteArray([...Buffer.from(label, 'hex')]).toString()
    : label.replaceAll('-', '.');
  const address = addressOf(text);
  return address?.label === label ? address : undefined;
}

export function addressOf(written: string): Address | undefined {
  // A zone such as %eth0 means nothing on another machine.
  const text = withoutBrackets(written).replace(/%.*/s, '');
  if (isIP(text) === 0) return undefined;
  // A URL rewrites the spellings of IPv6 that the parser does not know.
  const address = ipaddr.process(isIP(text) === 6 ? withoutBrackets(new URL(`http://[${text}]`).hostname) : text);
  const bytes = address.toByteArray();
  return bytes.length === 4
    ? { type: 'A', text: bytes.join('.'), label: bytes.join('-') }
    : { type: 'AAAA', text: address.toString(), label: Buffer.from(bytes).toString('hex') };
}
