import type { CallSummary } from '@rollcall/call';
import type { OpenSpan } from '@rollcall/core/tracing';
import type { Identity, User } from '@rollcall/identity';
import { RequestPath, type Variables } from '@rollcall/identity/paths';
import type { Caller, IncomingRequest } from '@rollcall/wire/inbound';
import { type ReplayableBody, type ReplyHeaders, splitTarget } from '@rollcall/wire/messages';
import { plainAddress } from './addresses';
import type { GatewayRequest, GatewayResponse } from './messages';
import { bufferBody } from './response-body';
import type { Route } from './route';

/** What a filter can have the gateway do for it. */
export interface Helpers {
  readBody(context: RequestContext, maxBytes: number): Promise<Buffer>;
  fetch(context: RequestContext, url: string | URL, init?: RequestInit): Promise<Response>;
}

const NONE: readonly string[] = [];

/** How far the router has taken a request. */
class Routing {
  /** The path by which the route was chosen. */
  routedPath: RequestPath | undefined;
  /** A CORS rule names the origin of its page, and lets that send cookies. */
  isFromTrustedPage = false;
  /** What the route's Path and Host have captured. */
  variables: Variables = {};
  /** The route filters that have seen the request, and so will see the response. */
  readonly entered: object[] = [];
  /** The subprotocol that marked a WebSocket's token. */
  subprotocol: string | undefined;
  /** What was removed from the front of the path. */
  strippedPrefix: string | undefined;
  /** The gateway's base path, once it has been taken off the request. */
  basePath = '';
  /** The failure for which a fallback is being sought. */
  fault: unknown;
  /** The request target with which to go on to the express app behind the gateway. */
  appTarget: string | undefined;
}

/** What the later steps need to know of a call to a service. */
export interface Forwarded {
  /** Of the instance that has answered, or was tried last. */
  readonly origin: string | undefined;
  /** The service knows its connection to be this caller's, so its reply may be for no other. */
  readonly isPersonal: boolean;
  /** A fallback may send the same body on a second time. */
  readonly upload: ReplayableBody | undefined;
  /** Absent for an answer from the cache. */
  readonly summary?: CallSummary;
  /** Joins the two sockets of an accepted WebSocket. */
  readonly openTunnel: (() => void) | undefined;
}

/** What the filters share for one request. */
export class RequestContext {
  /** The request as the caller sent it. */
  readonly incoming: IncomingRequest;
  readonly request: GatewayRequest;
  /** The path as the caller sent it, after any base path, in every way that it can be read. */
  path: RequestPath;
  /** For filters to pass values to each other. */
  readonly state: Record<string, unknown> = {};
  /** Set on the response in the end, whether it is the upstream's or an error. */
  readonly responseHeaders: ReplyHeaders = {};
  /** The caller's address, past any trusted proxies. */
  clientAddress: string;
  user: User | undefined;
  route: Route | undefined;
  /** A pre filter that sets this answers by itself, and nothing is forwarded. */
  response: GatewayResponse | undefined;
  /** What a filter threw. */
  error: unknown;
  /** @internal */
  readonly caller: Caller;
  /** @internal `X-Forwarded-For`, as far as it is believed, and then the peer. */
  hops: readonly string[];
  /** @internal */
  readonly routing = new Routing();
  /** @internal */
  forwarded: Forwarded | undefined;
  /** @internal */
  trace: OpenSpan | undefined;
  /** @internal */
  identity: Identity | undefined;
  /** @internal The credentials that the guards have accepted. */
  shown: Map<string, Identity> | undefined;
  /** @internal The gateway's own `Set-Cookie` lines, which go beside the service's. */
  ownCookies = NONE;
  /** @internal A cookie let it in, so no shared cache may keep its reply unless the service says so. */
  isPrivate = false;
  /** @internal The request's body, if a filter has read it. */
  body: Promise<Buffer> | undefined;
  /** @internal */
  readonly helpers: Helpers;

  /** @internal */
  constructor(caller: Caller, helpers: Helpers) {
    this.helpers = helpers;
    const { incoming } = caller;
    const { path, query } = splitTarget(incoming.url);
    this.caller = caller;
    this.incoming = incoming;
    this.request = { method: incoming.method ?? 'GET', path, query, headers: { ...incoming.headers } };
    this.path = new RequestPath(path);
    this.clientAddress = plainAddress(incoming.socket.remoteAddress);
    this.hops = [this.clientAddress];
  }

  /** Fires when the caller goes away before it has its answer. */
  get signal(): AbortSignal {
    return this.caller.signal;
  }

  /** What `{name}` has captured in the route's `Path` or `Host`, or in the path of a `local` answer, decoded. */
  get variables(): Record<string, string> {
    return Object.fromEntries(Object.entries(this.routing.variables).map(([name, { text }]) => [name, text]));
  }

  /**
   * Calls a service by name, as in `fetch('lb://vets/vets')`, with the gateway's own balancer, retries and circuit. Both
   * bodies are held whole, up to 10 MiB.
   */
  get fetch(): (url: string | URL, init?: RequestInit) => Promise<Response> {
    return (url, init) => this.helpers.fetch(this, url, init);
  }

  /** The whole body as it was sent, which the service still gets. One beyond the limit, 1 MiB by default, gets 413. */
  get readRequestBody(): (maxBytes?: number) => Promise<Buffer> {
    return (maxBytes = 1024 * 1024) => this.helpers.readBody(this, maxBytes);
  }

  /** Calls back once the answer has been sent, which for a WebSocket is the 101, or the caller has gone. */
  onEnd(callback: () => void): void {
    this.caller.onEnd(callback);
  }

  /**
   * For a post filter that needs the whole body. It comes inflated, and stays the response's body unless replaced.
   * One beyond the limit, 10 MiB by default, ends the request with 502.
   */
  async readResponseBody(maxBytes = 10 * 1024 * 1024): Promise<Buffer> {
    return this.response ? bufferBody(this.response, maxBytes) : Buffer.alloc(0);
  }
}
