import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import { type Discovery, type Handler, systemClock } from '@rollcall/core';
import { silentLogger, warnOfUnknown } from '@rollcall/core/internal';
import { Caller } from './caller';
import { RequestContext } from './context';
import type { FilterListing } from './filter';
import { KeyServers } from './filters/key-server';
import { requestMetrics } from './filters/observe';
import { TokenBuckets } from './limits/token-buckets';
import { type GatewayOptions, type GatewayRules, OPTION_NAMES } from './options';
import { buildPlan, type Lasting, type Plan } from './plan';
import { GatewayError } from './problem';
import type { RouteDefinition } from './routes/route';
import { respond } from './send-response';
import { isWebSocket, responseOn } from './upgrades';
import { Connections } from './upstream/connections';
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
    warnOfUnknown('The gateway', options, OPTION_NAMES);
    const webSocket = new WebSocketSender(tls);
    this.#lasting = {
      discovery,
      breakers,
      sharedBuckets,
      logger,
      random,
      clock,
      metrics,
      connections: new Connections(tls),
      webSocket,
      keyServers: new KeyServers(clock, logger),
      localBuckets: new TokenBuckets(clock),
      metricsFilter: metrics && requestMetrics(metrics, () => webSocket.tunnelCount),
    };
    this.#plan = buildPlan(options, this.#lasting);
  }

  /** A `node:http` request listener, and express middleware that leaves to the app what no route takes. */
  readonly handle: Handler = (request, response, next) => {
    const kind = this.#awaitingContinue.has(request) ? 'awaiting-continue' : 'request';
    this.#accept(new Caller(request, response, kind, next), false);
  };

  /** An `upgrade` listener, for a server that keeps some WebSockets for itself. */
  readonly handleUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    const kind = isWebSocket(request) ? 'websocket' : 'request';
    this.#accept(new Caller(request, responseOn(request, socket, head), kind, undefined), true);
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
    await this.#lasting.connections.close();
  }

  #accept(caller: Caller, isUpgrade: boolean): void {
    const context = new RequestContext(caller);
    context.error = malformation(caller.incoming, isUpgrade);
    if (context.error) this.#respond(context);
    else this.#plan.chain.run(context, this.#respond);
  }

  readonly #respond = (context: RequestContext): void => {
    try {
      respond(context, this.#lasting.logger);
    } catch {
      // Not even an error can be sent any more.
      context.caller.outgoing.destroy();
    }
  };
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
