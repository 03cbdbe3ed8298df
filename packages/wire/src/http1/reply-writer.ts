import { type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import type { Framing } from './body-writer';
import { HEAD_END, LENGTH } from './grammar';
import { HeaderWriter } from './header-writer';

/** Only this writer says where a reply ends, and what becomes of its connection. */
const HEADERS = new HeaderWriter(['connection', 'keep-alive', 'content-length', 'transfer-encoding']);
const NO_BODY = 0;

let date = { second: 0, line: '' };

/** What the request allows of its reply. */
export interface ReplyTerms {
  readonly isForHead: boolean;
  readonly knowsChunks: boolean;
  /** For how long the connection then waits for another request. Undefined if it closes. */
  readonly keepAliveMs: number | undefined;
}

/** Throws if the reply cannot be written safely. */
export function writeReplyHead(
  status: number,
  headers: OutgoingHttpHeaders,
  { isForHead, knowsChunks, keepAliveMs }: ReplyTerms,
): { text: string; framing: Framing; hasBody: boolean } {
  let text = startOf(status, headers);
  if (headers.date === undefined) text += dateLine();
  if (keepAliveMs === undefined) text += '\r\nConnection: close';
  else text += `\r\nConnection: keep-alive\r\nKeep-Alive: timeout=${Math.floor(keepAliveMs / 1000)}`;

  const hasBody = !isForHead && status >= 200 && status !== 204 && status !== 304;
  const stated = headers['content-length'];
  if (stated !== undefined) {
    if (!LENGTH.test(String(stated))) throw new TypeError("The reply's Content-Length is not a number.");
    return {
      text: `${text}\r\ncontent-length: ${stated}${HEAD_END}`,
      framing: hasBody ? Number(stated) : NO_BODY,
      hasBody,
    };
  }
  if (hasBody && knowsChunks)
    return { text: `${text}\r\nTransfer-Encoding: chunked${HEAD_END}`, framing: 'chunks', hasBody };
  return { text: text + HEAD_END, framing: hasBody ? 'close' : NO_BODY, hasBody };
}

export function writeUpgradeHead(headers: OutgoingHttpHeaders): string {
  return `${startOf(101, Object.assign(headers, { upgrade: 'websocket' }))}\r\nconnection: Upgrade${HEAD_END}`;
}

export function writeHintsHead(link: string | string[]): string {
  return startOf(103, { link }) + HEAD_END;
}

function startOf(status: number, headers: OutgoingHttpHeaders): string {
  const code = Math.trunc(status);
  if (!(code >= 100 && code <= 999)) throw new RangeError(`The status ${status} is not valid.`);
  return `HTTP/1.1 ${code} ${STATUS_CODES[code] ?? 'unknown'}${HEADERS.lines(headers)}`;
}

function dateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== date.second) date = { second, line: `\r\nDate: ${new Date(1000 * second).toUTCString()}` };
  return date.line;
}
