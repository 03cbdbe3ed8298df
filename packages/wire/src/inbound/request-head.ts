import { type IncomingHttpHeaders, type IncomingMessage, METHODS } from 'node:http';
import type { ProtocolCode } from '../messages/own-answers';

/** A name or an address, and a port. Anything else could smuggle text into the forwarding headers. */
const HOST = /^([\w.~%-]*|\[[\da-f:.]+\])(:\d*)?$/i;
const ABSOLUTE_FORM = /^https?:\/\/([^/?#]+)\/?(.*)$/is;

/** Why a request cannot be served, as its head shows. The message is for the caller. */
export interface Refusal {
  code: ProtocolCode;
  message: string;
}

/** The headers that came on several lines: what filters see of each, and the lines. */
export type Repeats = ReadonlyMap<string, { seen: unknown; lines: string[] }>;

/** `GET http://shop/a` is a request for `/a` with the Host `shop` (RFC 9112, 3.2.2). That host is never dialled. */
export function toOriginForm(request: IncomingMessage): void {
  const [, host, rest = ''] = request.url?.startsWith('/') ? [] : (ABSOLUTE_FORM.exec(request.url ?? '') ?? []);
  if (host === undefined) return;
  request.url = `/${rest}`;
  request.headers.host = host;
}

/**
 * Of some headers, such as Authorization, Node.js shows only the first line. The service will get them all, so the
 * guards must see them all.
 */
export function joinRepeats(request: IncomingMessage): Repeats | undefined {
  const { headers, rawHeaders } = request;
  if (rawHeaders.length === 2 * Object.keys(headers).length) return undefined;
  const repeats = new Map<string, { seen: unknown; lines: string[] }>();
  for (const [name, lines = []] of Object.entries(request.headersDistinct)) {
    if (lines.length < 2 || !Object.hasOwn(headers, name)) continue;
    if (name === 'traceparent') {
      // A service starts a new trace if it gets two. The last is that of the nearest hop.
      headers[name] = lines.at(-1);
      continue;
    }
    if (headers[name] === lines[0] && lines.some((line) => line !== lines[0])) headers[name] = lines.join(', ');
    // Any other value is the work of the app that the gateway is mounted in.
    if (name === 'host' || [lines[0], lines.join(', '), lines.join('; ')].includes(String(headers[name])))
      repeats.set(name, { seen: headers[name], lines });
  }
  return repeats;
}

/** Gives each header that no filter has changed its lines back. */
export function withRepeats(headers: IncomingHttpHeaders, repeats: Repeats): IncomingHttpHeaders {
  const all = { ...headers };
  for (const [name, { seen, lines }] of repeats) if (headers[name] === seen) all[name] = lines;
  return all;
}

export function malformation(request: IncomingMessage, repeats: Repeats | undefined): Refusal | undefined {
  const { url = '', method = '', headers, httpVersionMajor } = request;
  if (!url.startsWith('/') || url.includes('#'))
    return { code: 'INVALID_TARGET', message: 'The request target must be a path and a query, or an http(s) URL.' };
  if (!HOST.test(headers.host ?? '') || repeats?.has('host'))
    return { code: 'INVALID_HOST', message: 'The Host header is not valid.' };
  // HTTP/1.1's parser takes no others, and `get` must not slip past a rule for `GET`.
  if (httpVersionMajor === 2 && !METHODS.includes(method))
    return { code: 'UNKNOWN_METHOD', message: 'The method is not known.' };
  return undefined;
}
