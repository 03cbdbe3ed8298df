import type { RequestHead } from '../messages/messages';
import type { Framing } from './body-writer';
import { isToken, LENGTH, lists } from './grammar';
import { checked, HeaderWriter } from './header-writer';

const TARGET = /^\/[!-~\x80-\xff]*$/;
/** Only this writer says where a request ends, and what becomes of its connection. */
const HEADERS = new HeaderWriter([
  'host',
  'connection',
  'keep-alive',
  'content-length',
  'transfer-encoding',
  'upgrade',
  'expect',
]);
const METHODS_WITH_BODY = new Set(['POST', 'PUT', 'PATCH', 'QUERY', 'PROPFIND', 'PROPPATCH']);

export interface WrittenHead {
  readonly text: string;
  readonly framing: Framing;
  readonly keepsConnection: boolean;
}

/** `bodyBytes` is undefined for a body that is still coming. Throws if the request cannot be written safely. */
export function writeRequestHead(request: RequestHead, ownHost: string, bodyBytes: number | undefined): WrittenHead {
  const { method, headers } = request;
  const target = request.path + request.query;
  if (!isToken(method) || method === 'CONNECT') throw invalid('method');
  if (!TARGET.test(target)) throw invalid('path');
  if (Array.isArray(headers.host)) throw invalid('Host');
  const stated = headers['content-length'];
  const framing = bodyBytes ?? (stated === undefined ? 'chunks' : lengthIn(stated));
  const expectsBody = METHODS_WITH_BODY.has(method);
  // A server that ignores the body of a GET would take it for the next request.
  const keepsConnection = (expectsBody || framing === 0) && !lists(headers.connection, 'close');

  let text = `${method} ${target} HTTP/1.1\r\nhost: ${headers.host === undefined ? ownHost : checked('host', headers.host)}`;
  text += (keepsConnection ? '\r\nconnection: keep-alive' : '\r\nconnection: close') + HEADERS.lines(headers);
  if (framing === 'chunks') text += '\r\ntransfer-encoding: chunked';
  else if (expectsBody || framing > 0) text += `\r\ncontent-length: ${framing}`;
  return { text: `${text}\r\n\r\n`, framing, keepsConnection };
}

function lengthIn(stated: string): number {
  if (!LENGTH.test(stated)) throw invalid('Content-Length');
  return Number(stated);
}

function invalid(what: string): Error {
  return Object.assign(new TypeError(`The request's ${what} is not valid.`), { code: 'INVALID_ARGUMENT' });
}
