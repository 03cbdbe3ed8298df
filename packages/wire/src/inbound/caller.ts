import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { finished, type Readable, type Writable } from 'node:stream';
import type { Logger } from '@rollcall/core';
import { hasPassedProxy } from '../messages/hop-by-hop';
import type { HttpReply } from '../messages/messages';
import { watchForStall } from '../sockets/watching';
import type { Refusal, Repeats } from './request-head';

/** How long the rest of an unwanted upload is let through. Closing at once could reset the answer away. */
export const LINGER_MS = 5_000;
const MAX_HINTS = 4;

/** A request as its caller sent it, with its body still to be read. */
export type IncomingRequest = IncomingMessage;

/** An `awaiting-continue` caller holds its body back until it is told to go on. */
export type CallerKind = 'request' | 'awaiting-continue' | 'websocket' | 'grpc';

/** The near end of one request: where its answer goes, and whether anybody still waits for it. */
export abstract class Caller {
  /** Undefined until the answer has begun. For gRPC, the HTTP status that its own stands for. */
  status: number | undefined;
  grpcStatus: number | undefined;
  /** By `performance.now()`, when a gRPC caller will give up. */
  deadlineMs: number | undefined;
  /** It was cut off for not reading. */
  hasStalled = false;
  repeats: Repeats | undefined;
  #state: 'waiting' | 'served' | 'left' = 'waiting';
  readonly #endCallbacks: (() => void)[] = [];
  #hints = 0;
  #controller: AbortController | undefined;

  constructor(
    readonly incoming: IncomingMessage,
    readonly kind: CallerKind,
    readonly readerTimeoutMs: number,
  ) {}

  get hasBody(): boolean {
    const { headers } = this.incoming;
    return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  }

  /** Takes the body if it has all come, is no larger than that, and has not been read. */
  wholeBody(maxBytes: number): Buffer | undefined {
    const { incoming } = this;
    if (!incoming.complete || incoming.readableDidRead || incoming.readableLength > maxBytes) return undefined;
    return (incoming.read() as Buffer | null) ?? undefined;
  }

  /** Passes on the `Link` of a service's 103. No filter sees it, so no other header goes with it. */
  sendHints(link: string | string[] | undefined): void {
    if (link === undefined || this.kind !== 'request' || !understandsHints(this.incoming)) return;
    if (this.#hints++ < MAX_HINTS) this.writeHints(link);
  }

  /** Whether the gateway is mounted in an express app, which gets what no route takes. */
  abstract get hasApp(): boolean;

  abstract askForBody(): void;

  /** `headers` are the final ones. It throws, having sent nothing, if they cannot be sent. */
  abstract send(response: HttpReply, headers: OutgoingHttpHeaders): void;

  abstract hangUp(): void;

  /** It went away before it had its answer. */
  get hasLeft(): boolean {
    return this.#state === 'left';
  }

  /** Made only when it is asked for, as a signal costs a tenth of a proxied request. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.hasLeft) this.#controller.abort();
    return this.#controller.signal;
  }

  onEnd(callback: () => void): void {
    if (this.#state === 'waiting') this.#endCallbacks.push(callback);
    else callback();
  }

  protected abstract writeHints(link: string | string[]): void;

  protected get isWaiting(): boolean {
    return this.#state === 'waiting';
  }

  protected end(state: 'served' | 'left'): void {
    if (this.#state !== 'waiting') return;
    this.#state = state;
    if (this.hasLeft) this.#controller?.abort();
    for (const callback of this.#endCallbacks) callback();
  }

  /** Sends a body as fast as the caller takes it, and leaves the ending to `done`. */
  protected relay(body: Readable, sink: Writable, done: (error?: Error | null) => void): void {
    finished(body, { writable: false }, (error) => {
      if (this.isWaiting) done(error);
    });
    const stopWatching = watchForStall(body, sink, this.readerTimeoutMs, () => {
      this.hasStalled = true;
      this.hangUp();
    });
    if (this.isWaiting) body.pipe(sink, { end: false });
    this.onEnd(() => {
      stopWatching();
      body.unpipe(sink).destroy();
    });
  }
}

/**
 * Many clients and proxies of HTTP/1.1 take a 103 for the reply, and the reply for that of their next request (RFC 8297,
 * section 3). Whatever implements `fetch` does not, and sends `Sec-Fetch-Mode`.
 */
function understandsHints({ httpVersion, headers }: IncomingMessage): boolean {
  return httpVersion === '2.0' || (httpVersion === '1.1' && 'sec-fetch-mode' in headers && !hasPassedProxy(headers));
}

/** Whoever answers the requests. */
export interface Receiver {
  readonly logger: Logger;
  /** How long a caller may take nothing of a reply that waits for it. */
  readerTimeoutMs(): number;
  /** A caller that comes with a refusal must be sent that, and nothing else. */
  accept(caller: Caller, refusal: Refusal | undefined): void;
}
