import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { splitTarget } from '@rollcall/core';
import type { Route } from './route';

/** The request that will go upstream. It starts as the caller's, and pre filters may change it. */
export interface GatewayRequest {
  method: string;
  /** Still percent-encoded. */
  path: string;
  /** Empty, or with its `?`; still percent-encoded. */
  query: string;
  /** Names are in lower case. */
  headers: IncomingHttpHeaders;
}

/** The answer that the caller will get once the post filters have run. */
export interface GatewayResponse {
  status: number;
  /** Names are in lower case. */
  headers: OutgoingHttpHeaders;
  body?: Readable | Uint8Array | string;
}

/** What the filters share for one request. */
export class RequestContext {
  /** The request as the caller sent it. */
  readonly incoming: IncomingMessage;
  readonly request: GatewayRequest;
  /** Fires when the caller goes away before it has its answer. */
  readonly signal: AbortSignal;
  /** For filters to pass values to each other. */
  readonly state: Record<string, unknown> = {};
  route: Route | undefined;
  /** A pre filter that sets this answers by itself, and nothing is forwarded. */
  response: GatewayResponse | undefined;
  /** What a filter threw. */
  error: unknown;
  readonly #outgoing: ServerResponse;

  constructor(incoming: IncomingMessage, outgoing: ServerResponse) {
    this.incoming = incoming;
    this.#outgoing = outgoing;
    this.request = { method: incoming.method ?? 'GET', ...splitTarget(incoming.url), headers: { ...incoming.headers } };
    const controller = new AbortController();
    this.signal = controller.signal;
    this.onEnd(() => {
      if (!outgoing.writableFinished) controller.abort();
    });
  }

  /** Calls back once the answer has been sent or the caller has gone. */
  onEnd(callback: () => void): void {
    if (this.#outgoing.closed) callback();
    else this.#outgoing.once('close', callback);
  }
}
