import { untraced } from '@rollcall/core/tracing';
import { type Dispatcher, util } from 'undici';
import { endToEnd } from '../messages/hop-by-hop';
import type { Cancellable, Fault, TryListener } from '../messages/tries';
import { isWantedAfter } from './connection-owners';
import type { Connections } from './connections';
import type { Http1Connection } from './http1-connection';
import { type BodySource, ReplyBody } from './reply-body';
import { reportFailure, type TryReply, type TryRequest } from './try-request';

/**
 * One try through undici. Its callbacks only take notes, which `report` passes on at the end of the turn: undici's
 * parser cannot be entered twice, and a small reply is whole by then, and needs no stream.
 */
export class Http1Try implements Cancellable, BodySource, Dispatcher.DispatchHandler {
  readonly #body = new ReplyBody(this);
  #connection: Http1Connection | undefined;
  #progress: 'connecting' | 'sending' | 'sent' = 'connecting';
  #hasHeard = false;
  #status = 0;
  #rawHeaders: Buffer[] | undefined;
  #ending: 'complete' | 'cancelled' | Error | undefined;
  #hasReplied = false;
  #isDue = false;

  constructor(
    private readonly tryRequest: TryRequest,
    private readonly listener: TryListener<TryReply>,
    private readonly connections: Connections,
  ) {}

  /** A retry takes a new connection, as the instance may have closed all the idle ones together. */
  start(isRetry: boolean): this {
    const { origin, host, connectTimeoutMs, request, upload, owner } = this.tryRequest;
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
    this.#connection = this.connections.take(origin, connectTimeoutMs, isRetry, owner);
    this.#connection.dispatch(options as Dispatcher.DispatchOptions, this);
    return this;
  }

  cancel(): void {
    const isWhole = this.#ending === 'complete';
    this.#ending = 'cancelled';
    this.#leaveConnection(isWhole);
    this.#body.destroy();
  }

  flow(): void {
    this.#connection?.flow();
  }

  /** A filter that has no use for the body says nothing against the instance. */
  dropped(error: Error | null): void {
    this.listener.failed(error, 'callers');
    this.cancel();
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
      if (this.#connection) this.#connection.replyStart = undefined;
      this.#status = status;
      this.#rawHeaders = rawHeaders;
      this.#becomeDue();
    } else if (this.#connection) this.#connection.awaitsReply = true;
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (!this.#body.add(chunk)) this.#connection?.hold();
    return true;
  }

  onComplete(trailers: string[] | null): void {
    if (trailers?.length) this.#body.addTrailers(endToEnd(util.parseHeaders(trailers)));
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
    const { origin, upload } = this.tryRequest;
    const wasReused = this.#connection?.isReused ?? false;
    const replyStart = this.#connection?.replyStart;
    if (ending) this.#leaveConnection(ending === 'complete');
    if (this.#rawHeaders && !this.#hasReplied) {
      const headers = endToEnd(util.parseHeaders(this.#rawHeaders));
      const response = this.#body.response(this.#status, headers, ending === 'complete');
      this.#hasReplied = true;
      this.listener.replied(response, { origin, response, openTunnel: undefined });
    }
    if (!ending) return;

    if (ending === 'complete' || this.#hasNoBody) {
      this.#body.end();
      this.listener.ended();
    } else if (wasReused && this.#progress === 'connecting') {
      // The idle connection broke before a byte of the request had left, so this is no second try.
      this.#ending = undefined;
      untraced(() => this.start(true));
    } else {
      if (upload?.failure) this.listener.failed(upload.failure.error, 'callers');
      else reportFailure(this.listener, origin, ending, this.#fault(wasReused), replyStart);
      this.#body.destroy(ending);
    }
  }

  /** undici waits for the body that a 304's Content-Length only describes, and then reports it missing. */
  get #hasNoBody(): boolean {
    return this.#status === 304 || this.#status === 204;
  }

  #fault(wasReused: boolean): Fault {
    if (this.#progress === 'connecting') return 'unsent';
    if (this.#progress === 'sending' && this.tryRequest.upload) return 'declined';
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
    this.tryRequest.upload?.release();
    const { owner } = this.tryRequest;
    const isWanted = !owner || isWantedAfter(owner, this.#status, util.parseHeaders(this.#rawHeaders ?? []));
    if (isFit && isWanted) this.connections.giveBack(connection);
    else this.connections.discard(connection);
  }
}
