import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import { type Discovery, type Handler, systemClock } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/internal';
import { RequestContext } from './context';
import type { FilterListing } from './filter';
import { requestMetrics } from './filters/observe';
import { TokenBuckets } from './limits/token-buckets';
import type { GatewayOptions, GatewayRules } from './options';
import { buildPlan, type Lasting, type Plan } from './plan';
import { GatewayError, noRoute, problemResponse } from './problem';
import type { RouteDefinition } from './routes/route';
import { sendResponse, setHeaders } from './send-response';
import { isWebSocket, responseOn } from './upgrades';
import { HttpSender } from './upstream/http-sender';
import { hasBody } from './upstream/upload';
import { WebSocketSender } from './upstream/websocket-sender';

const NOTHING: readonly never[] = [];
const NO_DISCOVERY: Discovery = { instances: () => NOTHING, services: () => NOTHING, subscribe: () => () => undefined };
/** A name or an address, and a port. Anything else could smuggle text into the forwarding headers. */
const HOST = /^([\w.~%-]*|\[[\da-f:.]+\])(:\d*)?$/i;

export class Gateway {
  readonly #lasting: Lasting;
  readonly #awaitingContinue = new WeakSet<IncomingMessage>();
  #plan: Plan;

  constructor(options: GatewayOptions) {
    const { discovery = NO_DISCOVERY, logger = silentLogger, breakers = new Breakers({ logger }) } = options;
    const { sharedBuckets, tls, metrics, clock = systemClock, random = Math.random } = options;
    const webSocket = new WebSocketSender(tls);
    this.#lasting = {
      discovery,
      breakers,
      sharedBuckets,
      logger,
      random,
      http: new HttpSender(tls),
      webSocket,
      localBuckets: new TokenBuckets(clock),
      metricsFilter: metrics && requestMetrics(metrics, () => webSocket.tunnelCount),
    };
    this.#plan = buildPlan(options, this.#lasting);
  }

  /** A `node:http` request listener, and express middleware that leaves to the app what no route takes. */
  readonly handle: Handler = (request, response, next) => {
    this.#accept(request, response, false, next);
  };

  /** An `upgrade` listener, for a server that keeps some WebSockets for itself. */
  readonly handleUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    this.#accept(request, responseOn(request, socket, head), true, undefined);
  };

  /** Takes all the server's WebSockets, and lets a caller that sends `Expect` keep its body until that is wanted. */
  attach(server: Server): void {
    server.on('upgrade', this.handleUpgrade);
    server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
      this.#awaitingContinue.add(request);
      server.emit('request', request, response);
    });
  }

  /** Replaces the rules for requests to come. If the new ones are refused, the old ones stay. */
  configure(rules: GatewayRules): void {
    const plan = buildPlan(rules, this.#lasting);
    this.#plan.services.stop();
    this.#plan = plan;
  }

  /** In the order that they are tried. */
  routes(): (RouteDefinition & { isAutomatic: boolean })[] {
    return this.#plan.table.list().map(({ definition, isAutomatic }) => ({ ...definition, isAutomatic }));
  }

  filters(): FilterListing[] {
    return this.#plan.filters;
  }

  /** WebSockets never finish by themselves, so a server that drains must end them. */
  closeWebSockets(): void {
    this.#lasting.webSocket.closeTunnels();
  }

  /** Closes every connection to a service. */
  async stop(): Promise<void> {
    this.#plan.services.stop();
    this.closeWebSockets();
    await this.#lasting.http.close();
  }

  #accept(
    request: IncomingMessage,
    outgoing: ServerResponse,
    isUpgrade: boolean,
    next: (() => void) | undefined,
  ): void {
    const context = new RequestContext(request, {
      outgoing,
      isWebSocket: isUpgrade && isWebSocket(request),
      awaitsContinue: this.#awaitingContinue.has(request),
      hasNext: next !== undefined,
    });
    // Reached only when not even an error can be sent any more.
    this.#serve(context, malformation(request, isUpgrade), next).catch(() => outgoing.destroy());
  }

  async #serve(
    context: RequestContext,
    refusal: GatewayError | undefined,
    next: (() => void) | undefined,
  ): Promise<void> {
    const { outgoing } = context.passage;
    if (!refusal) await this.#plan.chain.run(context);
    const { nextTarget, awaitsContinue } = context.passage;
    if (next && nextTarget !== undefined && !context.response) {
      if (awaitsContinue) outgoing.writeContinue();
      setHeaders(outgoing, context.responseHeaders);
      context.incoming.url = nextTarget;
      next();
      return;
    }
    try {
      sendResponse(context, context.response ?? problemResponse(refusal ?? context.error ?? noRoute()));
    } catch (err) {
      this.#lasting.logger.error({ err, route: context.route?.id }, 'A filter left a response that cannot be sent');
      for (const name of outgoing.getHeaderNames()) outgoing.removeHeader(name);
      sendResponse(context, problemResponse(err));
    }
  }
}

function malformation(request: IncomingMessage, isUpgrade: boolean): GatewayError | undefined {
  const { url = '', headers } = request;
  if (!url.startsWith('/') || url.includes('#'))
    return new GatewayError(400, 'The request target must be a path and a query.');
  if (!HOST.test(headers.host ?? '')) return new GatewayError(400, 'The Host header is not valid.');
  if (isUpgrade && hasBody(request))
    return new GatewayError(400, 'A request cannot have both a body and an Upgrade header here.');
  return undefined;
}

export function createGateway(options: GatewayOptions = {}): Gateway {
  return new Gateway(options);
}
