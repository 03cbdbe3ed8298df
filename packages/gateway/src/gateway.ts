import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import { Breakers } from '@rollcall/breaker';
import type { Handler } from '@rollcall/core';
import { pickOptions, resolveOptions } from '@rollcall/core/options';
import { runInSpan } from '@rollcall/core/tracing';
import type { TrafficReport } from '@rollcall/core/traffic';
import {
  type Caller,
  type Http2Options,
  type HttpServer,
  Inbound,
  type IncomingRequest,
  type Refusal,
} from '@rollcall/wire/inbound';
import { Outbound, type UpstreamTls } from '@rollcall/wire/outbound';
import { WriteLog } from './cache/write-log';
import { requestMetrics } from './filters/global/observe';
import { ServiceHistory } from './forwarding/service-history';
import { TokenBuckets } from './limits/token-buckets';
import { GATEWAY_OPTIONS, type GatewayOptions, type GatewayRules, RULE_OPTIONS } from './plan/options';
import { buildPlan, type Plan, type SharedParts } from './plan/plan';
import { respond } from './plan/send-response';
import { RequestContext } from './request/context';
import type { FilterListing } from './request/filter';
import { refusal } from './request/problem';
import { traceRequest } from './request/request-trace';
import type { RouteDefinition } from './request/route';
import { gatewayTraffic } from './routing/route-traffic';
import { MemoryStore } from './stores/memory-store';

export class Gateway {
  /** @internal */
  readonly writes = new WriteLog();
  readonly #shared: SharedParts;
  /** A `node:http` request listener, and express middleware that leaves to the app what no route takes. */
  readonly handle: Handler;
  /** An `upgrade` listener, for a server that keeps some WebSockets for itself. */
  readonly handleUpgrade: (request: IncomingRequest, socket: Socket, head: Buffer) => void;
  /** @internal */
  readonly inbound: Inbound;
  readonly #stopping = new AbortController();
  #plan: Plan;

  constructor(given: GatewayOptions) {
    const options = resolveOptions('The gateway', GATEWAY_OPTIONS, given);
    const { discovery, logger, breakers = new Breakers({ logger }), sharedBuckets, metrics, clock, random } = options;
    const traffic = discovery.traffic ?? breakers.traffic;
    const outbound = new Outbound(options.tls, clock);
    setMaxListeners(0, this.#stopping.signal);
    this.#shared = {
      discovery,
      history: new ServiceHistory(discovery),
      traffic,
      breakers,
      sharedBuckets,
      logger,
      random,
      clock,
      metrics,
      outbound,
      keptByGuards: new Map(),
      stopping: this.#stopping.signal,
      sessionStore: options.sessionStore,
      renewalStore: options.renewalStore ?? new MemoryStore(),
      writes: this.writes,
      localBuckets: new TokenBuckets(clock),
      metricsFilter: metrics && requestMetrics(metrics, traffic, () => outbound.webSockets.tunnelCount),
    };
    this.#plan = buildPlan(pickOptions(RULE_OPTIONS, given), this.#shared);
    this.#shared.history.follow((service) => this.#plan.table.hasOpenRoute(service), this.#stopping.signal);
    const readerTimeoutMs = (): number => this.#plan.readerTimeoutMs;
    this.inbound = new Inbound({ logger, readerTimeoutMs, accept: this.#accept.bind(this) });
    this.handle = this.inbound.handle;
    this.handleUpgrade = this.inbound.handleUpgrade;
  }

  /**
   * Takes all the server's WebSockets, lets a caller that sends `Expect` keep its body until that is wanted, and answers
   * one that half-closes. With `http2`, it also takes all callers that speak HTTP/2 on the same port, gRPC among them.
   */
  attach(server: HttpServer, { http2 = false }: { http2?: boolean | Http2Options } = {}): void {
    this.inbound.attach(server, { http2, readsPlainRequests: false });
  }

  /** Replaces the rules for requests to come. If the new ones are refused, the old ones stay. */
  configure(rules: GatewayRules): void {
    const plan = buildPlan(rules, this.#shared, this.#plan);
    this.#plan.services.stop();
    this.#plan = plan;
  }

  /** Replaces the option `tls`, for the connections to come. */
  setTls(tls: UpstreamTls): void {
    this.#shared.outbound.connections.tls = tls;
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
    this.#shared.outbound.drain();
    this.inbound.drain();
  }

  /** @internal */
  get plan(): Plan {
    return this.#plan;
  }

  /** @internal */
  traffic(): Promise<TrafficReport[]> {
    return gatewayTraffic(this.#shared.traffic, this.routes(), performance.now());
  }

  /** Closes every connection to a service. */
  stop(): Promise<void> {
    this.#stopping.abort();
    this.#plan.services.stop();
    this.drain();
    this.#shared.outbound.connections.close();
    return Promise.resolve();
  }

  #accept(caller: Caller, malformed: Refusal | undefined): void {
    const context = new RequestContext(caller, this.#plan.helpers);
    context.error = malformed && refusal(malformed.code, malformed.message);
    context.trace = traceRequest(context);
    if (context.error) this.#plan.refusing.run(context, this.#respond);
    else if (context.trace)
      runInSpan(context.trace, this.#plan.chain.run.bind(this.#plan.chain, context, this.#respond));
    else this.#plan.chain.run(context, this.#respond);
  }

  readonly #respond = (context: RequestContext): void => {
    try {
      respond(context, this.#shared.logger);
    } catch {
      // Not even an error can be sent any more.
      context.caller.hangUp();
    }
  };
}

export function createGateway(options: GatewayOptions = {}): Gateway {
  return new Gateway(options);
}
