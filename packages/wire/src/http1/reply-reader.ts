import type { IncomingHttpHeaders } from 'node:http';
import { headersFrom } from '../messages/raw-headers';
import { CRLF, HEAD_END, HEADER_LINES, splitHeaderLines, TOKEN } from './grammar';
import { flawOfHead, readReplyHead, ReplyFlaw, type ReplyStart } from './reply-head';

export const MAX_REPLY_HEADER_BYTES = 64 * 1024;
const MAX_CHUNK_LINE_BYTES = 1024;
const MAX_HINTS = 4;
const VERSION = 'HTTP/1.';
const CHUNK_LINE = new RegExp(`^0{0,32}[\\da-fA-F]{1,12}(?:;${TOKEN}(?:=(?:${TOKEN}|"[ !#-[\\]-~]*"))?)*\\r\\n$`);
const TRAILERS = new RegExp(`^\\r\\n${HEADER_LINES}\\r\\n$`);
const BAD_CHUNKS = 'its chunks are malformed';

type Expecting = 'head' | 'data' | 'chunk-size' | 'chunk-end' | 'trailers' | 'nothing';

/** Reads one reply, strictly. It calls nobody and keeps none of the bytes that it is given, so they may be reused. */
export class ReplyReader {
  head: ReplyStart | undefined;
  /** The headers of the first few 103s. */
  hints: IncomingHttpHeaders[] | undefined;
  trailers: IncomingHttpHeaders | undefined;
  #expecting: Expecting = 'head';
  /** Of the body, or of the present chunk. */
  #bytesLeft = 0;
  /** The start of a head or a line whose end has yet to come. */
  #text = '';
  #offset = 0;
  #isEndInDoubt = false;

  constructor(private readonly isForHead: boolean) {}

  get isComplete(): boolean {
    return this.#expecting === 'nothing';
  }

  /** Whether the next bytes on the connection can only be the next reply. */
  get leavesConnectionClean(): boolean {
    return this.isComplete && !this.#isEndInDoubt && this.head?.keepsConnection === true;
  }

  /** Gives a copy of the body's part of these bytes. Throws a `ReplyFlaw`, or an error for a head that is too large. */
  read(bytes: Buffer): Buffer | undefined {
    let pieces: Buffer[] | undefined;
    for (this.#offset = 0; this.#offset < bytes.length;) {
      switch (this.#expecting) {
        case 'head':
          this.#readHead(bytes);
          break;
        case 'data':
          (pieces ??= []).push(this.#readData(bytes));
          break;
        case 'chunk-size':
          this.#readChunkSize(bytes);
          break;
        case 'chunk-end':
          if (this.#take(bytes, CRLF, CRLF.length)) this.#expecting = 'chunk-size';
          break;
        case 'trailers':
          this.#readTrailers(bytes);
          break;
        case 'nothing':
          this.#isEndInDoubt = true;
          this.#offset = bytes.length;
      }
    }
    return pieces && Buffer.concat(pieces);
  }

  /** The service has closed its side in good order. */
  finish(): void {
    if (this.#expecting !== 'data' || this.head?.framing !== 'close') return;
    this.#expecting = 'nothing';
    this.#isEndInDoubt = true;
  }

  #readHead(bytes: Buffer): void {
    const text = this.#take(bytes, HEAD_END, MAX_REPLY_HEADER_BYTES);
    if (text === undefined) return;
    const head = readReplyHead(text);
    const { status, framing } = head;
    const announcesBody = framing === 'close' ? head.headers['transfer-encoding'] !== undefined : framing !== 0;
    if (status < 200) {
      if (announcesBody || !head.keepsConnection) throw new ReplyFlaw('an interim reply announces a body, or the end');
      if (status === 103 && (this.hints ??= []).length < MAX_HINTS) this.hints.push(head.headers);
      return;
    }
    this.head = head;
    if (this.isForHead || status === 204 || status === 304) {
      // Some servers send the body all the same, and it could come after the next request has gone.
      this.#isEndInDoubt = announcesBody || this.isForHead;
      this.#expecting = 'nothing';
    } else if (framing === 'chunks') this.#expecting = 'chunk-size';
    else {
      this.#bytesLeft = framing === 'close' ? Infinity : framing;
      this.#expecting = framing === 0 ? 'nothing' : 'data';
    }
  }

  #readData(bytes: Buffer): Buffer {
    const piece = bytes.subarray(this.#offset, Math.min(bytes.length, this.#offset + this.#bytesLeft));
    this.#offset += piece.length;
    this.#bytesLeft -= piece.length;
    if (this.#bytesLeft === 0) this.#expecting = this.head?.framing === 'chunks' ? 'chunk-end' : 'nothing';
    return piece;
  }

  #readChunkSize(bytes: Buffer): void {
    const line = this.#take(bytes, CRLF, MAX_CHUNK_LINE_BYTES);
    if (line === undefined) return;
    if (!CHUNK_LINE.test(line)) throw new ReplyFlaw(BAD_CHUNKS);
    this.#bytesLeft = parseInt(line, 16);
    this.#expecting = this.#bytesLeft > 0 ? 'data' : 'trailers';
    // With the last line's end before them, trailers end as a head does, even if there are none.
    if (this.#bytesLeft === 0) this.#text = CRLF;
  }

  #readTrailers(bytes: Buffer): void {
    const text = this.#take(bytes, HEAD_END, MAX_REPLY_HEADER_BYTES);
    if (text === undefined) return;
    if (text !== HEAD_END) {
      if (!TRAILERS.test(text)) throw new ReplyFlaw('its trailers are malformed');
      const trailers = headersFrom(splitHeaderLines(text, CRLF.length));
      if ((trailers['content-length'] ?? trailers['transfer-encoding']) !== undefined)
        throw new ReplyFlaw('a trailer speaks of its length');
      this.trailers = trailers;
      this.#isEndInDoubt = trailers.connection !== undefined;
    }
    this.#expecting = 'nothing';
  }

  /** The text up to and with `end`, or undefined if that has yet to come. */
  #take(bytes: Buffer, end: string, maxBytes: number): string | undefined {
    const [before, from] = [this.#text, this.#offset];
    const found = bytes.indexOf(end, from, 'latin1');
    let text = before + bytes.toString('latin1', from, found < 0 ? bytes.length : found + end.length);
    // The end may also begin in the earlier bytes.
    const at = before === '' ? found - from : text.indexOf(end, before.length - end.length + 1);
    if (at >= 0) text = text.slice(0, at + end.length);
    if (text.length + Number(at < 0) > maxBytes) throw this.#tooLong();
    if (at < 0) this.#refuseIfEndless(text, before.length);
    this.#offset += text.length - before.length;
    this.#text = at < 0 ? text : '';
    return at < 0 ? undefined : text;
  }

  /** Another protocol, or lines that end without CR, would be waited on until the deadline. */
  #refuseIfEndless(text: string, checked: number): void {
    const isHead = this.#expecting === 'head';
    const hasBareLf = /(?<!\r)\n/g;
    hasBareLf.lastIndex = checked;
    if (hasBareLf.test(text) || (isHead && !VERSION.startsWith(text.slice(0, VERSION.length))))
      throw isHead ? flawOfHead(text) : new ReplyFlaw(BAD_CHUNKS);
  }

  #tooLong(): Error {
    if (this.#expecting !== 'head') return new ReplyFlaw(BAD_CHUNKS);
    return Object.assign(new Error('Headers overflow'), { code: 'HEADERS_OVERFLOW' });
  }
}
