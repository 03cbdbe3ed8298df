import { Readable } from 'node:stream';
import { type Dispatcher, util } from 'undici';
import type { GatewayResponse } from '../context';
import { endToEnd } from '../hop-by-hop';

const HIGH_WATER_BYTES = 64 * 1024;

/**
 * Takes one reply from undici. Most small replies arrive with their headers, and are handed on as bytes: a stream
 * for each would cost more than all the rest of the forwarding.
 */
export class ReplyReader implements Dispatcher.DispatchHandler {
  readonly #resolve: (reader: ReplyReader) => void;
  readonly #reject: (error: Error) => void;
  #status = 0;
  #rawHeaders: Buffer[] = [];
  #chunks: Buffer[] = [];
  #stream: Readable | undefined;
  #isComplete = false;
  #failure: Error | undefined;
  #abort: ((error: Error) => void) | undefined;
  #resume: (() => void) | undefined;

  /** `resolve` is called at the headers. */
  constructor(resolve: (reader: ReplyReader) => void, reject: (error: Error) => void) {
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get isComplete(): boolean {
    return this.#isComplete;
  }

  /** Call it once, after the turn in which the headers came. */
  response(): GatewayResponse {
    const status = this.#status;
    const headers = endToEnd(util.parseHeaders(this.#rawHeaders));
    // undici waits for the body that a 304's Content-Length only describes, and then reports it missing.
    if (status === 304 || status === 204) return { status, headers, body: undefined };
    if (!this.#isComplete) return { status, headers, body: this.#openStream() };
    const chunks = this.#chunks;
    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    return { status, headers, body, isChunked: headers['content-length'] === undefined };
  }

  /** Gives the connection up, unless the reply is already whole. */
  cancel(reason?: unknown): void {
    if (this.#isComplete || this.#failure) return;
    const error = reason instanceof Error ? reason : new Error('The request was given up.');
    const abort = this.#abort;
    this.#fail(error);
    abort?.(error);
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#failure) abort(this.#failure);
    else this.#abort = abort;
  }

  onHeaders(status: number, rawHeaders: Buffer[], resume: () => void): boolean {
    if (status < 200) return true;
    this.#status = status;
    this.#rawHeaders = rawHeaders;
    this.#resume = resume;
    this.#resolve(this);
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.#stream) return this.#stream.push(chunk);
    this.#chunks.push(chunk);
    return true;
  }

  onComplete(): void {
    this.#isComplete = true;
    this.#stream?.push(null);
  }

  onError(error: Error): void {
    this.#fail(error);
  }

  #fail(error: Error): void {
    if (this.#failure) return;
    this.#failure = error;
    if (this.#status === 0) this.#reject(error);
    else this.#stream?.destroy(error);
  }

  #openStream(): Readable {
    const stream = (this.#stream = new Readable({
      highWaterMark: HIGH_WATER_BYTES,
      read: () => this.#resume?.(),
      destroy: (error, done) => {
        this.cancel(error);
        done(error);
      },
    }));
    // A post filter may replace the body, or be busy when it fails; neither may crash the process.
    stream.on('error', () => undefined);
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    if (this.#failure) stream.destroy(this.#failure);
    return stream;
  }
}
