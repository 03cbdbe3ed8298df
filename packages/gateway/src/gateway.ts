import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import { type Discovery, type Handler, systemClock } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { warnOfUnknown } from '@rollcall/core/options';
import { runInSpan } from '@rollcall/core/tracing';
import type { TrafficReport } from '@rollcall/core/traffic';
import { WriteLog } from './cache/write-log';
import type { Caller } from './callers/caller';
import { Http1Caller } from './callers/http1-caller';
import { Http2Connections, type Http2Options } from './callers/http2-connections';
import { serveBoth, serveHttp1 } from './callers/protocols';
import { joinRepeats, malformation, toOriginForm } from './callers/request-head';
import { isWebSocket, responseOn } from './callers/upgrades';
import { RequestContext } from './context';
import type { FilterListing } from './filter';
import { KeyServers } from './filters/key-server';
import { requestMetrics } from './filters/observe';
import { TokenBuckets } from './limits/token-buckets';
import { type GatewayOptions, type GatewayRules, OPTION_NAMES } from './options';
import { buildPlan, type Lasting, type Plan } from './plan';
import { GatewayError } from './problem';
import { traceRequest } from './request-trace';
import { gatewayTraffic } from './route-traffic';
import type { RouteDefinition } from './routes/route';
import { respond } from './send-response';
import type { UpstreamTls } from './upstream/connection';
import { Connections } from './upstream/connections';
import { WebSocketSender } from './upstream/websocket-sender';

const NOTHING: readonly never[] = [];
const NO_DISCOVERY: Discovery = { instances: () => NOTHING, services: () => NOTHING, subscribe: () => () => undefined };

export class Gateway {
  /** @internal */
  readonly writes = new WriteLog();
  readonly #lasting: Lasting;
  readonly #awaitingContinue = new WeakSet<IncomingMessage>();
  readonly #http2: Http2Connections;
  #plan: Plan;

  constructor(options: GatewayOptions) {
    const { discovery = NO_DISCOVERY, logger = silentLogger, breakers = new Breakers({ logger }) } = options;
    const { sharedBuckets, tls, metrics, clock = systemClock, random = Math.random } = options;
    warnOfUnknown('The gateway', options, OPTION_NAMES);
    const traffic = discovery.traffic ?? breakers.traffic;
    const connections = new Connections(tls);
    const webSocket = new WebSocketSender(connections);
    this.#lasting = {
      discovery,
      traffic,
      breakers,
      sharedBuckets,
      logger,
      random,
      clock,
      metrics,
      connections,
      webSocket,
      keyServers: new KeyServers(clock, logger),
      writes: this.writes,
      localBuckets: new TokenBuckets(clock),
      metricsFilter: metrics && requestMetrics(metrics, traffic, () => webSocket.tunnelCount),
    };
    this.#plan = buildPlan(options, this.#lasting);
    const readerTimeoutMs = (): number => this.#plan.readerTimeoutMs;
    this.#http2 = new Http2Connections({ logger, readerTimeoutMs, accept: this.#accept.bind(this) });
  }

  /** A `node:http` request listener, and express middleware that leaves to the app what no route takes. */
  readonly handle: Handler = (request, response, next) => {
    const kind = this.#awaitingContinue.has(request) ? 'awaiting-continue' : 'request';
    this.#accept(new Http1Caller(request, response, kind, this.#plan.readerTimeoutMs, next), undefined);
  };

  /** An `upgrade` listener, for a server that keeps some WebSockets for itself. */
  readonly handleUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    const kind = isWebSocket(request) ? 'websocket' : 'request';
    const caller = new Http1Caller(request, responseOn(request, socket, head), kind, this.#plan.readerTimeoutMs);
    const message = 'A request cannot have both a body and an Upgrade header here.';
    this.#accept(caller, caller.hasBody ? new GatewayError(400, message) : undefined);
  };

  /**
   * Takes all the server's WebSockets, lets a caller that sends `Expect` keep its body until that is wanted, and answers
   * one that half-closes. With `http2`, it also takes all callers that speak HTTP/2 on the same port, gRPC among them.
   */
  attach(server: Server, { http2 = false }: { http2?: boolean | Http2Options } = {}): void {
    if (http2) serveBoth(server, this.#http2, http2 === true ? {} : http2);
    else serveHttp1(server, this.#lasting.logger);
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

  /** Replaces the option `tls`, for the connections to come. */
  setTls(tls: UpstreamTls): void {
    this.#lasting.connections.tls = tls;
  }

  /** In the order that they are tried. */
  routes(): (RouteDefinition & { isAutomatic: boolean })[] {
    return this.#plan.table.list().map(({ definition, isAutomatic }) => ({ ...definition, isAutomatic }));
  }

  filters(): FilterListing[] {
    return this.#plan.filters;
  }

  /** For a server that is closing: sends away WebSockets and HTTP/2 connections, which would never end by themselves. */
  drain(): void {
    this.#lasting.webSocket.isDraining = true;
    this.#lasting.webSocket.closeTunnels();
    this.#http2.drain();
  }

  /** @internal */
  openHttp2Requests(): IncomingMessage[] {
    return this.#http2.openRequests();
  }

  /** @internal */
  traffic(): TrafficReport[] {
    const routes = this.#plan.table.list().map(({ definition }) => definition);
    return gatewayTraffic(this.#lasting.traffic, routes, performance.now());
  }

  /** Closes every connection to a service. */
  async stop(): Promise<void> {
    this.#plan.services.stop();
    this.drain();
    await this.#lasting.connections.close();
  }

  #accept(caller: Caller, refusal: GatewayError | undefined): void {
    const { incoming } = caller;
    caller.repeats = joinRepeats(incoming);
    toOriginForm(incoming);
    const context = new RequestContext(caller);
    context.error = refusal ?? malformation(incoming, caller.repeats);
    context.trace = traceRequest(context);
    if (context.error) this.#respond(context);
    else if (context.trace)
      runInSpan(context.trace, this.#plan.chain.run.bind(this.#plan.chain, context, this.#respond));
    else this.#plan.chain.run(context, this.#respond);
  }

  readonly #respond = (context: RequestContext): void => {
    try {
      respond(context, this.#lasting.logger);
    } catch {
      // Not even an error can be sent any more.
      context.caller.hangUp();
    }
  };
}

export function createGateway(options: GatewayOptions = {}): Gateway {
  return new Gateway(options);
}
