import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { LightController, linkedController, splitTarget } from '@rollcall/core/internal';
import { plainAddress } from './addresses';
import type { Variables } from './paths/pattern';
import { RequestPath } from './paths/request-path';
import { bufferBody } from './response-body';
import type { Route, RouteFilter } from './routes/route';
import type { Upload } from './upstream/upload';

/** The request that will go upstream. It starts as the caller's, and pre filters may change it. */
export interface GatewayRequest {
  method: string;
  /** Still percent-encoded. */
  path: string;
  /** Empty, or with its `?`; still percent-encoded. */
  query: string;
  /** Names are in lower case. Without `host`, the upstream's own is sent. */
  headers: IncomingHttpHeaders;
}

/** The answer that the caller will get once the post filters have run. */
export interface GatewayResponse {
  status: number;
  /** Names are in lower case. */
  headers: OutgoingHttpHeaders;
  body?: Readable | Uint8Array | string;
  /** Even a whole body is sent without its length, as the service sent it. */
  isChunked?: boolean;
}

/** Whom a JWT or an API key has vouched for. */
export interface User {
  readonly name: string;
  readonly claims?: Readonly<Record<string, unknown>>;
}

/** What the built-in filters hand to each other. */
export interface Passage {
  readonly outgoing: ServerResponse;
  /** A cheaper form of `context.signal`. */
  readonly signal: AbortSignal;
  readonly isWebSocket: boolean;
  /** The caller is holding its body back until it is told to go on. */
  readonly awaitsContinue: boolean;
  /** There is an express app behind the gateway, for what no route takes. */
  readonly hasNext: boolean;
  /** The request target with which to go on to that app. */
  nextTarget?: string;
  /** `X-Forwarded-For`, as far as it is believed, and then the peer. */
  hops: string[];
  variables: Variables;
  /** The route filters that have seen the request, and so will see the response. */
  readonly entered: RouteFilter[];
  /** What was removed from the front of the path. */
  strippedPrefix?: string;
  upstreamOrigin?: string;
  /** A fallback may send the same body on a second time. */
  upload?: Upload;
  /** Joins the two sockets of an accepted WebSocket. */
  openTunnel?: (headers: OutgoingHttpHeaders) => void;
}

/** What the filters share for one request. */
export class RequestContext {
  /** The request as the caller sent it. */
  readonly incoming: IncomingMessage;
  readonly request: GatewayRequest;
  /** The path as the caller sent it, in every way that it can be read. */
  readonly path: RequestPath;
  /** For filters to pass values to each other. */
  readonly state: Record<string, unknown> = {};
  /** Set on the response in the end, whether it is the upstream's or an error. */
  readonly responseHeaders: OutgoingHttpHeaders = {};
  /** @internal */
  readonly passage: Passage;
  /** The caller's address, past any trusted proxies. */
  clientAddress: string;
  user: User | undefined;
  route: Route | undefined;
  /** A pre filter that sets this answers by itself, and nothing is forwarded. */
  response: GatewayResponse | undefined;
  /** What a filter threw. */
  error: unknown;
  readonly #endCallbacks: (() => void)[] = [];
  #hasEnded = false;
  #signal: AbortSignal | undefined;

  /** @internal */
  constructor(
    incoming: IncomingMessage,
    how: Pick<Passage, 'outgoing' | 'isWebSocket' | 'awaitsContinue' | 'hasNext'>,
  ) {
    this.incoming = incoming;
    const { path, query } = splitTarget(incoming.url);
    this.request = { method: incoming.method ?? 'GET', path, query, headers: { ...incoming.headers } };
    this.path = new RequestPath(path);
    this.clientAddress = plainAddress(incoming.socket.remoteAddress);
    const { outgoing, isWebSocket, awaitsContinue, hasNext } = how;
    const controller = new LightController();
    // Every field is listed so that all requests share one hidden class.
    this.passage = {
      outgoing,
      signal: controller.signal,
      isWebSocket,
      awaitsContinue,
      hasNext,
      nextTarget: undefined,
      hops: [this.clientAddress],
      variables: {},
      entered: [],
      strippedPrefix: undefined,
      upstreamOrigin: undefined,
      upload: undefined,
      openTunnel: undefined,
    };
    const end = (): void => {
      this.#hasEnded = true;
      if (!outgoing.writableFinished && outgoing.statusCode !== 101) controller.abort();
      for (const callback of this.#endCallbacks) callback();
    };
    if (outgoing.closed) end();
    else outgoing.on('close', end);
  }

  /** Fires when the caller goes away before it has its answer. */
  get signal(): AbortSignal {
    return (this.#signal ??= linkedController(this.passage.signal).controller.signal);
  }

  /** Calls back once the answer has been sent, which for a WebSocket is the 101, or the caller has gone. */
  onEnd(callback: () => void): void {
    if (this.#hasEnded) callback();
    else this.#endCallbacks.push(callback);
  }

  /**
   * For a post filter that needs the whole body. It comes inflated, and stays the response's body unless replaced.
   * One beyond the limit, 10 MiB by default, ends the request with 502.
   */
  async readResponseBody(maxBytes = 10 * 1024 * 1024): Promise<Buffer> {
    return this.response ? bufferBody(this.response, maxBytes) : Buffer.alloc(0);
  }
}
