// Recognises plain requests, and judges nothing: whatever it does not recognise is left to node:http. A mistake here
// could let one caller's bytes pass for another's, so when in doubt, a request is unusual.
import type { IncomingHttpHeaders } from 'node:http';
import { HEAD_END, HEADER_LINES, LENGTH, splitHeaderLines } from './grammar';

const HEAD = new RegExp(`^(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS) /[!-~]* HTTP/1\\.1\\r\\n${HEADER_LINES}\\r\\n$`);
const VERSION = ' HTTP/1.1\r\n';
const MAX_HEADERS = 100;
const UPGRADE = /^(?:keep-alive, ?)?upgrade$/;

export interface PlainHead {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: string[];
  readonly headBytes: number;
  readonly bodyBytes: number;
  /** What the caller wants of its connection after this request. */
  readonly connection: 'keep-alive' | 'close' | 'websocket';
}

/** Reads the head at the start of the bytes. One of `maxBytes` or more is unusual. */
export function readPlainHead(bytes: Buffer, maxBytes: number): PlainHead | 'incomplete' | 'unusual' {
  const end = bytes.indexOf(HEAD_END, 0, 'latin1');
  if (end < 0) return bytes.length < maxBytes && isCapital(bytes[0]) ? 'incomplete' : 'unusual';
  const headBytes = end + HEAD_END.length;
  if (headBytes >= maxBytes) return 'unusual';
  const text = bytes.toString('latin1', 0, headBytes);
  // HTTP allows a tab after any value, but node:http refuses it after some.
  if (!HEAD.test(text) || text.includes('\t')) return 'unusual';

  const methodEnd = text.indexOf(' ');
  const urlEnd = text.indexOf(' ', methodEnd + 1);
  const rawHeaders = splitHeaderLines(text, urlEnd + VERSION.length);
  const headers = plainHeaders(rawHeaders);
  if (headers?.host === undefined) return 'unusual';
  const method = text.slice(0, methodEnd);
  const length = headers['content-length'];
  const connection = wishOf(headers);
  if (!connection || (length !== undefined && !LENGTH.test(length))) return 'unusual';
  if (connection === 'websocket' && (method !== 'GET' || length !== undefined)) return 'unusual';
  const url = text.slice(methodEnd + 1, urlEnd);
  return { method, url, headers, rawHeaders, headBytes, bodyBytes: Number(length ?? 0), connection };
}

function isCapital(byte = 0): boolean {
  return byte >= 0x41 && byte <= 0x5a;
}

/** Undefined if a name is repeated, or is one that node:http treats in a way of its own. */
function plainHeaders(raw: readonly string[]): IncomingHttpHeaders | undefined {
  if (raw.length > 2 * MAX_HEADERS) return undefined;
  const headers: IncomingHttpHeaders = {};
  for (let index = 0; index < raw.length; index += 2) {
    const name = (raw[index] ?? '').toLowerCase();
    // That is also true of `__proto__` and `constructor`.
    if (headers[name] !== undefined) return undefined;
    headers[name] = raw[index + 1];
  }
  const special =
    headers['transfer-encoding'] ?? headers.expect ?? headers['proxy-connection'] ?? headers['set-cookie'];
  return special === undefined ? headers : undefined;
}

function wishOf({ connection, upgrade }: IncomingHttpHeaders): PlainHead['connection'] | undefined {
  const wish = connection?.toLowerCase() ?? 'keep-alive';
  if (upgrade !== undefined)
    return upgrade.toLowerCase() === 'websocket' && UPGRADE.test(wish) ? 'websocket' : undefined;
  return wish === 'keep-alive' || wish === 'close' ? wish : undefined;
}
