import type { Socket } from 'node:net';
import { ignoreError, watchForStall } from '../sockets/watching';

/** A close frame with the code 1001. */
const GOING_AWAY = Buffer.from([0x88, 2, 0x03, 0xe9]);
const CLOSE_OPCODE = 8;
/** For the rest of the present frame, and for both ends to say goodbye. */
const FAREWELL_MS = 5_000;

/** Follows where the frames of one direction begin and end, and reads nothing else of them (RFC 6455, 5.2). */
export class Frames {
  hasClosed = false;
  #header: number[] = [];
  #payloadLeft = 0;

  get isBetween(): boolean {
    return this.#payloadLeft === 0 && this.#header.length === 0;
  }

  /** Passes over bytes up to the end of a frame at most, and gives the offset that it came to. */
  advance(chunk: Buffer, from: number): number {
    let offset = from;
    while (this.#payloadLeft === 0 && offset < chunk.length) {
      const header = this.#header;
      header.push(chunk.readUInt8(offset++));
      const [first = 0, second = 0] = header;
      const shortLength = second & 0x7f;
      const lengthBytes = shortLength === 126 ? 2 : shortLength === 127 ? 8 : 0;
      if (header.length < 2 + lengthBytes + (second & 0x80 ? 4 : 0)) continue;
      this.#payloadLeft =
        lengthBytes === 0 ? shortLength : header.slice(2, 2 + lengthBytes).reduce((sum, byte) => sum * 256 + byte);
      this.hasClosed ||= (first & 0x0f) === CLOSE_OPCODE;
      header.length = 0;
      break;
    }
    const taken = Math.min(this.#payloadLeft, chunk.length - offset);
    this.#payloadLeft -= taken;
    return offset + taken;
  }
}

/** An accepted WebSocket. Whichever side goes, and however, the other follows once it has been sent what it is owed. */
export class Tunnel {
  readonly #frames = new Frames();
  #state: 'accepted' | 'open' | 'leaving' = 'accepted';

  constructor(
    private readonly caller: Socket,
    private readonly upstream: Socket,
  ) {
    upstream.on('error', ignoreError).once('close', () => {
      caller.destroySoon();
    });
    caller.once('close', () => {
      upstream.destroySoon();
    });
    if (caller.destroyed) upstream.destroy();
  }

  /** Call it in the turn in which the two sockets are joined. */
  open(readerTimeoutMs: number): void {
    this.#state = 'open';
    this.upstream.on('data', this.#follow.bind(this));
    this.caller.once('close', watchForStall(this.upstream, this.caller, readerTimeoutMs, this.#cut.bind(this)));
  }

  /** The caller's answer to the close frame passes on to the service, and ends it there. */
  goAway(): void {
    if (this.#state !== 'open') return;
    this.#state = 'leaving';
    const timer = setTimeout(this.#cut.bind(this), FAREWELL_MS).unref();
    this.caller.once('close', clearTimeout.bind(undefined, timer));
    this.upstream.unpipe(this.caller).resume();
    this.upstream.once('end', this.caller.destroySoon.bind(this.caller));
    this.#closeIfBetweenFrames();
  }

  #follow(chunk: Buffer): void {
    const frames = this.#frames;
    if (this.#state === 'open') for (let offset = 0; offset < chunk.length;) offset = frames.advance(chunk, offset);
    else if (!frames.isBetween && this.caller.writable) {
      this.caller.write(chunk.subarray(0, frames.advance(chunk, 0)));
      this.#closeIfBetweenFrames();
    }
  }

  #closeIfBetweenFrames(): void {
    if (this.#frames.isBetween && !this.#frames.hasClosed && this.caller.writable) this.caller.write(GOING_AWAY);
  }

  #cut(): void {
    this.caller.destroy();
    this.upstream.destroy();
  }
}
