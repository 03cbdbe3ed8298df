import type { IncomingHttpHeaders } from 'node:http';
import { commaItems } from '@rollcall/core/text';

const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);
const PROXY_SIGNS = ['x-forwarded-for', 'forwarded', 'via', 'x-real-ip'];

/** The headers that are meant for the far end: not those about one connection, nor those that `Connection` names. */
export function endToEnd(headers: IncomingHttpHeaders, isDropped?: (name: string) => boolean): IncomingHttpHeaders {
  // A reply's repeated header is an array.
  const { connection = 'keep-alive' } = headers as { connection?: string | string[] };
  const named = connection === 'keep-alive' ? undefined : new Set(commaItems(String(connection).toLowerCase()));
  const kept: IncomingHttpHeaders = {};
  for (const name of Object.keys(headers)) {
    if (!HOP_BY_HOP.has(name) && name !== '__proto__' && !named?.has(name) && !isDropped?.(name))
      kept[name] = headers[name];
  }
  return kept;
}

export function isHopByHop(name: string): boolean {
  return HOP_BY_HOP.has(name);
}

export function hasPassedProxy(headers: IncomingHttpHeaders): boolean {
  return PROXY_SIGNS.some((name) => name in headers);
}
