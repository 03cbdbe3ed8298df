import { type IncomingHttpHeaders, type OutgoingHttpHeaders, validateHeaderName, validateHeaderValue } from 'node:http';
import type { Http2Session, Http2Stream, SessionOptions, Settings } from 'node:http2';
import { addAbortSignal } from 'node:stream';
import { codeOf } from '@rollcall/core/errors';
import { isHopByHop } from '../messages/hop-by-hop';
import { ignoreError } from '../sockets/watching';

/** What one stream may have on its way to us unread, and what all streams of a connection may have in flight. */
const STREAM_WINDOW_BYTES = 256 * 1024;
const CONNECTION_WINDOW_BYTES = 4 * 1024 * 1024;
const LEFT_OUT = new Set(['host', 'http2-settings']);

/** For both ends of the gateway. Node.js's own limits are lower than those of its HTTP/1.1. */
export function sessionOptions(maxHeaderListSize: number, settings: Settings): SessionOptions {
  return {
    settings: { ...settings, initialWindowSize: STREAM_WINDOW_BYTES, maxHeaderListSize },
    maxHeaderListPairs: 2_000,
    maxSendHeaderBlockLength: 4 * maxHeaderListSize,
    // In megabytes. Back-pressure is what bounds it; at this limit, new streams would be refused.
    maxSessionMemory: 1_024,
  };
}

export function widenWindow(session: Http2Session): void {
  if (!session.destroyed) session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
}

/**
 * For a stream that has closed. Only a full collection frees a stream, and until then its listeners would keep all of
 * its request alive, to be copied by every minor one.
 */
export function letGo(stream: Http2Stream): void {
  stream.removeAllListeners().on('error', ignoreError);
}

/** Not `close(CANCEL)`, which first ends the stream, so that half a body would pass for a whole one. */
export function cancelStream(stream: Http2Stream): void {
  addAbortSignal(AbortSignal.abort(), stream);
}

/**
 * Tells, at the moment it happens, that no more will come on a stream. Node.js ends a stream that was cut short just as
 * it ends a whole one, and only the whole one is still open when the end is pushed.
 */
export function onLastFrame(stream: Http2Stream, listener: (isWhole: boolean) => void): void {
  const push = stream.push.bind(stream);
  stream.push = (chunk: Buffer | null): boolean => {
    if (chunk === null) {
      stream.push = push;
      listener(!stream.closed);
    }
    return push(chunk);
  };
}

/**
 * Adds those of the headers that HTTP/2 allows to the block, whose own stay, and calls `send` with it. Node.js does not
 * check them, and a NUL would split one in two.
 */
export function sendHeaders<Result>(
  headers: OutgoingHttpHeaders | IncomingHttpHeaders,
  block: OutgoingHttpHeaders,
  send: (block: OutgoingHttpHeaders) => Result,
): Result {
  for (const name of Object.keys(headers)) {
    const value = headers[name];
    if (value === undefined || isHopByHop(name) || LEFT_OUT.has(name) || Object.hasOwn(block, name)) continue;
    validateHeaderName(name);
    block[name] = Array.isArray(value) ? value.map((each) => checked(name, each)) : checked(name, value);
  }
  try {
    return send(block);
  } catch (error) {
    if (codeOf(error) !== 'ERR_HTTP2_HEADER_SINGLE_VALUE') throw error;
    // Node.js lets some headers stand only once.
    for (const [name, value] of Object.entries(block))
      if (Array.isArray(value) && name !== 'set-cookie') block[name] = [...new Set(value)].join(', ');
    return send(block);
  }
}

function checked(name: string, value: string | number): string {
  const text = String(value);
  validateHeaderValue(name, text);
  return text.length === text.trim().length ? text : text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}

export function sizeOf(raw: readonly string[]): number {
  return raw.reduce((size, text) => size + text.length, 0);
}
