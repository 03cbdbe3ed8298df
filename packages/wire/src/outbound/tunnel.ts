import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { ignoreError } from '../sockets/watching';
import { Frames } from './frames';

/** A close frame with the code 1001. */
const GOING_AWAY = Buffer.from([0x88, 2, 0x03, 0xe9]);
/** For the rest of the present frame, and for both ends to say goodbye. */
const FAREWELL_MS = 5_000;

/**
 * The caller's end of a WebSocket, as http-proxy is given it in place of the socket itself. Nothing passes until the
 * gateway opens it, so a handshake that fails leaves the caller free for another instance or an error. Once it is open,
 * whichever side goes, and however, the other follows when it has been sent what it is owed.
 */
export class Tunnel extends Duplex {
  readonly #frames = new Frames();
  #state: 'shut' | 'open' | 'leaving' = 'shut';
  #upstream: Socket | undefined;
  /** Lets the write that is being held back end. */
  #resume: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly caller: Socket,
    private readonly readerTimeoutMs: number,
  ) {
    super({ autoDestroy: false });
  }

  /** The service has answered 101 on this socket. */
  accept(upstream: Socket): void {
    this.#upstream = upstream.on('error', ignoreError);
  }

  /** Call it once the caller has been sent its 101. */
  open(): void {
    this.#state = 'open';
    this.caller
      .setKeepAlive(true)
      .on('data', (chunk: Buffer) => this.push(chunk) || this.caller.pause())
      .on('end', () => this.push(null))
      .on('drain', this.#goOn.bind(this))
      .on('close', () => this.destroy())
      .resume();
    this.#goOn();
  }

  /** The caller's answer to the close frame passes on to the service, and ends it there. */
  goAway(): void {
    if (this.#state !== 'open') return;
    this.#state = 'leaving';
    this.#cutAfter(FAREWELL_MS);
    this.#closeIfBetweenFrames();
  }

  // http-proxy calls these on its socket. The caller's own has been set up already.
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  destroySoon(): void {
    this.end();
  }

  override _read(): void {
    if (this.#state !== 'shut') this.caller.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const { caller } = this;
    const frames = this.#frames;
    // That is http-proxy's own answer to the handshake. The gateway sends one that its filters have seen.
    if (this.#state === 'shut') this.#resume = done;
    else if (this.#state === 'leaving') {
      if (!frames.isBetween && caller.writable) {
        caller.write(chunk.subarray(0, frames.advance(chunk, 0)));
        this.#closeIfBetweenFrames();
      }
      done();
    } else {
      for (let offset = 0; offset < chunk.length;) offset = frames.advance(chunk, offset);
      if (!caller.writable || caller.write(chunk)) done();
      else {
        this.#resume = done;
        this.#cutAfter(this.readerTimeoutMs);
      }
    }
  }

  override _final(done: () => void): void {
    done();
    if (this.#state === 'shut') this.destroy();
    else {
      this.caller.destroySoon();
      if (this.caller.writableLength > 0 && this.#state === 'open') this.#cutAfter(this.readerTimeoutMs);
    }
  }

  override destroy(error?: Error): this {
    // Reading hands what is left to the service.
    while (this.#upstream?.writable && this.read() !== null);
    clearTimeout(this.#timer);
    this.#upstream?.destroySoon();
    return super.destroy(error);
  }

  #goOn(): void {
    const resume = this.#resume;
    this.#resume = undefined;
    if (this.#state === 'open') clearTimeout(this.#timer);
    resume?.();
  }

  #closeIfBetweenFrames(): void {
    if (this.#frames.isBetween && !this.#frames.hasClosed && this.caller.writable) this.caller.write(GOING_AWAY);
  }

  #cutAfter(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.caller.destroy();
      this.#upstream?.destroy();
    }, ms).unref();
  }
}
