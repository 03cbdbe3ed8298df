import type { OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import { CRLF } from './grammar';
import { HeaderWriter } from './header-writer';

/** Up to this size, bytes leave in one string with the text around them, which Node.js writes with no allocation. */
const JOINED_BYTES = 8 * 1024;
const TRAILERS = new HeaderWriter(['content-length', 'transfer-encoding']);

/** A number is the length that the head states. */
export type Framing = number | 'chunks' | 'close';

/** The body is not as long as its head says. Sent on, it would leave the far end reading the wrong message. */
class WrongLength extends Error {
  readonly code = 'CONTENT_LENGTH_MISMATCH';

  constructor() {
    super('The body is not as long as its Content-Length says.');
  }
}

/** Writes one message to a socket, and never a byte more or less than its head has announced. */
export class BodyWriter {
  #bytesLeft: number;

  /** The head goes with the first write. */
  constructor(
    private readonly socket: Socket,
    private head: string,
    private readonly framing: Framing,
  ) {
    this.#bytesLeft = typeof framing === 'number' ? framing : Infinity;
  }

  /** Whether a body of a stated length has all been written. */
  get isFull(): boolean {
    return this.#bytesLeft === 0;
  }

  /** False if the socket is full. With no bytes, it sends the head. */
  write(bytes?: Uint8Array): boolean {
    return this.#send(bytes, '', undefined);
  }

  /** `done` is called once all has been handed to the system. */
  end(bytes?: Uint8Array, trailers?: OutgoingHttpHeaders, done?: (error?: Error | null) => void): void {
    if (typeof this.framing === 'number' && this.#bytesLeft !== (bytes?.length ?? 0)) throw new WrongLength();
    this.#send(bytes, this.framing === 'chunks' ? `0${trailers ? TRAILERS.lines(trailers) : ''}\r\n\r\n` : '', done);
  }

  #send(bytes: Uint8Array | undefined, last: string, done: ((error?: Error | null) => void) | undefined): boolean {
    const { socket, head } = this;
    const size = bytes?.length ?? 0;
    if (size > this.#bytesLeft) throw new WrongLength();
    this.#bytesLeft -= size;
    this.head = '';
    if (!bytes || size === 0) return socket.write(head + last, 'latin1', done);
    const isChunk = this.framing === 'chunks';
    const [before, after] = isChunk ? [head + size.toString(16) + CRLF, CRLF + last] : [head, ''];
    if (before === '') return socket.write(bytes, done);
    if (size <= JOINED_BYTES && Buffer.isBuffer(bytes))
      return socket.write(before + bytes.toString('latin1') + after, 'latin1', done);
    socket.cork();
    socket.write(before, 'latin1');
    socket.write(bytes);
    socket.write(after, 'latin1', done);
    socket.uncork();
    return socket.writableLength < socket.writableHighWaterMark;
  }
}
