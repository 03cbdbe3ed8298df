import { Readable } from 'node:stream';
import type { Fault, Transfer, TryListener } from '@rollcall/balancer/internal';
import { type Dispatcher, util } from 'undici';
import { endToEnd } from '../hop-by-hop';
import type { GatewayResponse } from '../messages';
import { type Attempt, type Reply, reportFailure } from './attempt';
import type { Connection } from './connection';
import type { Connections } from './connections';

const HIGH_WATER_BYTES = 64 * 1024;

/**
 * One try through undici. Its callbacks only take notes, which `report` passes on at the end of the turn: undici's
 * parser cannot be entered twice, and a small reply is whole by then, and needs no stream.
 */
export class HttpTransfer implements Transfer, Dispatcher.DispatchHandler {
  #connection: Connection | undefined;
  #progress: 'connecting' | 'sending' | 'sent' = 'connecting';
  #hasHeard = false;
  #status = 0;
  #rawHeaders: Buffer[] | undefined;
  #chunks: Buffer[] = [];
  #size = 0;
  #stream: Readable | undefined;
  #ending: 'complete' | 'cancelled' | Error | undefined;
  #isDue = false;

  constructor(
    private readonly attempt: Attempt,
    private readonly listener: TryListener<Reply>,
    private readonly connections: Connections,
  ) {}

  /** A retry takes a new connection, as the instance may have closed all the idle ones together. */
  start(isRetry: boolean): this {
    const { origin, host, connectTimeoutMs, request, upload } = this.attempt;
    const { method, path, query, headers } = request;
    const options = {
      origin,
      path: path + query,
      method,
      headers: headers.expect === undefined ? headers : { ...headers, expect: undefined },
      body: upload?.chunks(this.listener),
      // undici would take it from Host, which may be the caller's.
      servername: host,
    };
    this.#connection = this.connections.take(origin, connectTimeoutMs, isRetry);
    this.#connection.dispatch(options as Dispatcher.DispatchOptions, this);
    return this;
  }

  cancel(): void {
    const isWhole = this.#ending === 'complete';
    this.#ending = 'cancelled';
    this.#leaveConnection(isWhole);
    this.#stream?.destroy();
  }

  onConnect(): void {
    if (this.#connection) this.#connection.awaitsReply = true;
    this.#progress = 'sending';
    this.listener.sent();
  }

  onRequestSent(): void {
    this.#progress = 'sent';
  }

  onResponseStarted(): void {
    if (this.#connection) this.#connection.awaitsReply = false;
    this.#hasHeard = true;
  }

  onHeaders(status: number, rawHeaders: Buffer[]): boolean {
    if (status >= 200) {
      this.#status = status;
      this.#rawHeaders = rawHeaders;
      this.#becomeDue();
    } else if (this.#connection) this.#connection.awaitsReply = true;
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (!this.#stream) this.#chunks.push(chunk);
    const hasRoom = this.#stream ? this.#stream.push(chunk) : (this.#size += chunk.length) < HIGH_WATER_BYTES;
    if (!hasRoom) this.#connection?.hold();
    return true;
  }

  onComplete(): void {
    this.#ending ??= 'complete';
    this.#becomeDue();
  }

  onError(error: Error): void {
    this.#ending ??= error;
    this.#becomeDue();
  }

  report(): void {
    this.#isDue = false;
    const ending = this.#ending;
    if (ending === 'cancelled') return;
    const { origin, upload } = this.attempt;
    const wasReused = this.#connection?.isReused ?? false;
    if (ending) this.#leaveConnection(ending === 'complete');
    if (this.#rawHeaders) {
      const response = this.#response(this.#rawHeaders);
      this.#rawHeaders = undefined;
      this.listener.replied(response, { origin, response, openTunnel: undefined });
    }
    if (!ending) return;

    if (ending === 'complete' || this.#hasNoBody) {
      this.#stream?.push(null);
      this.listener.ended();
    } else if (wasReused && this.#progress === 'connecting') {
      // The idle connection broke before a byte of the request had left, so this is no second try.
      this.#ending = undefined;
      this.start(true);
    } else {
      if (upload?.failure) this.listener.failed(upload.failure, 'callers');
      else reportFailure(this.listener, origin, ending, this.#fault(wasReused));
      this.#stream?.destroy(ending);
    }
  }

  /** undici waits for the body that a 304's Content-Length only describes, and then reports it missing. */
  get #hasNoBody(): boolean {
    return this.#status === 304 || this.#status === 204;
  }

  #fault(wasReused: boolean): Fault {
    if (this.#progress === 'connecting') return 'unsent';
    if (this.#progress === 'sending' && this.attempt.upload) return 'declined';
    return wasReused && !this.#hasHeard ? 'stale' : 'broken';
  }

  #becomeDue(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.connections.atEndOfTurn(this);
  }

  #leaveConnection(isFit: boolean): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    this.attempt.upload?.release();
    if (isFit) this.connections.giveBack(connection);
    else this.connections.discard(connection);
  }

  #response(rawHeaders: Buffer[]): GatewayResponse {
    const status = this.#status;
    const headers = endToEnd(util.parseHeaders(rawHeaders));
    if (this.#hasNoBody) return { status, headers, body: undefined, isChunked: undefined };
    if (this.#ending !== 'complete') return { status, headers, body: this.#openStream(), isChunked: undefined };
    const chunks = this.#chunks;
    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    return { status, headers, body, isChunked: headers['content-length'] === undefined };
  }

  #openStream(): Readable {
    const stream = (this.#stream = new Readable({
      highWaterMark: HIGH_WATER_BYTES,
      read: () => this.#connection?.flow(),
      destroy: (error, done) => {
        // A filter that has no use for the body says nothing against the instance.
        this.listener.failed(error, 'callers');
        this.cancel();
        done(error);
      },
    }));
    // A post filter may replace the body, or be busy when it fails; neither may crash the process.
    stream.on('error', () => undefined);
    for (const chunk of this.#chunks.splice(0)) stream.push(chunk);
    return stream;
  }
}
