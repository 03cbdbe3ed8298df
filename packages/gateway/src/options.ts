import type { RibbonOptions } from '@rollcall/balancer';
import type { Breakers, Tuning } from '@rollcall/breaker';
import type { Clock, Discovery, Logger, Random } from '@rollcall/core';
import type { OptionNames } from '@rollcall/core/options';
import type { Registry } from 'prom-client';
import type { Answer } from './answer';
import type { Filter } from './filter';
import type { CompressionOptions } from './filters/compression';
import type { CorsRule } from './filters/cors';
import type { ApiKeyOptions, BasicAuthOptions } from './filters/guards';
import type { JwtOptions } from './filters/jwt';
import type { RateLimitOptions } from './filters/rate-limit';
import type { ForwardingOptions } from './filters/sanitize-request';
import type { KeyResolvers } from './limits/rate-limiter';
import type { SharedBuckets } from './limits/token-buckets';
import type { Extensions } from './routes/compile-route';
import type { AutomaticRoutesOptions } from './routes/exposure';
import type { RouteDefinition, StepDefinition } from './routes/route';
import type { UpstreamTls } from './upstream/connection';

/** What a user's module can bring to a gateway. */
export interface GatewayModule extends Extensions {
  /** They run beside the built-in filters, and before a built-in one of the same order. */
  filters?: readonly Filter[];
  /** Functions by name, which say who a request's caller is for a rate limit. */
  keyResolvers?: KeyResolvers;
  /** What `forward:/path` reaches, by path. */
  local?: Readonly<Record<string, Answer>>;
  /** Answers for a service that cannot be reached, by its name or its route's id. `default` serves the rest. */
  fallbacks?: Readonly<Record<string, Answer>>;
}

/** What `configure` can replace while the gateway runs. */
export interface GatewayRules extends GatewayModule, ForwardingOptions {
  /** A path in front of everything that is served. Routes, guards, limits and CORS go by what follows it. */
  basePath?: string;
  /** Default: none, which leaves the automatic routes. */
  routes?: readonly RouteDefinition[];
  /** A route for each registered service. Default: on, unless there are `routes`. */
  automaticRoutes?: AutomaticRoutesOptions | false;
  /** Added to every route. */
  defaultFilters?: readonly StepDefinition[];
  /** Ant patterns of paths that no route takes, however they are spelled. */
  ignoredPatterns?: readonly string[];
  /** True lets every route reach the services' actuators. Default false. */
  exposeActuator?: boolean;
  /** By name; see `filters()`. */
  disabledFilters?: readonly string[];
  /** Asks for a valid JSON Web Token. Default: off. */
  jwt?: JwtOptions;
  /** Asks for a known API key. Default: off. */
  apiKeys?: ApiKeyOptions;
  /** Asks for a user and a password. Default: off. */
  basicAuth?: BasicAuthOptions;
  /** The header in which services are told whom a guard let in. Default: none. */
  userHeader?: string;
  /** Default: none. */
  rateLimits?: readonly RateLimitOptions[];
  /** Which other sites' pages may call which paths. Default: no rules. */
  cors?: readonly CorsRule[];
  /** Sends replies in gzip. Default: off. `{}` switches it on. */
  compression?: CompressionOptions;
  /**
   * By default a redirect to a service's own address is led back through the gateway. True also puts the route's prefix
   * in front of one that gives only a path, and false leaves both alone.
   */
  rewriteLocation?: boolean;
  /** Called once for each service, as rules and filters must not be shared. A `serverList` replaces discovery, and a `vipAddress` is looked up there in place of the name. */
  balancer?: (service: string) => RibbonOptions & { vipAddress?: string };
  /** Tunes the circuits that `CircuitBreaker` filters name. The settings of `breakers` beat it. */
  circuits?: (name: string) => Tuning;
  /** How long a service may take to send its response headers, unless its circuit says. Default 30,000. */
  timeoutMs?: number;
  /** Default 2,000. */
  connectTimeoutMs?: number;
  /** A larger body is not retried once it has been sent. Default 256 KiB. */
  replayBytes?: number;
  /** How long a caller may pause in its body, or fall behind a kilobyte a second. Default 30,000. */
  senderTimeoutMs?: number;
  /** How long a caller may take nothing of a reply or a WebSocket that waits for it. Default 60,000. */
  readerTimeoutMs?: number;
}

export interface GatewayOptions extends GatewayRules {
  /** Default: none, for a gateway with only fixed addresses. */
  discovery?: Discovery;
  /** Keeps, tunes and reports the circuits, one for each service under its name. Default: one of its own. */
  breakers?: Breakers;
  /** Shares the rate limits with other gateways: a `RedisBuckets`, for example. */
  sharedBuckets?: SharedBuckets;
  /** For connections to services. */
  tls?: UpstreamTls;
  /** A prom-client registry for the gateway's metrics. Default: none. */
  metrics?: Registry;
  /** Default: nothing is logged. */
  logger?: Logger;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
  /** For tests. Default `Math.random`. */
  random?: Random;
}

// prettier-ignore
export const OPTION_NAMES: OptionNames<GatewayOptions> = {
  predicates: 1, routeFilters: 1, filters: 1, keyResolvers: 1, local: 1, fallbacks: 1, trustedProxies: 1,
  addForwardedHeaders: 1, addForwardedPrefix: 1, basePath: 1, routes: 1, automaticRoutes: 1, defaultFilters: 1,
  ignoredPatterns: 1, disabledFilters: 1, jwt: 1, apiKeys: 1, basicAuth: 1, userHeader: 1, rateLimits: 1, cors: 1,
  compression: 1, rewriteLocation: 1, balancer: 1, circuits: 1, timeoutMs: 1, connectTimeoutMs: 1, replayBytes: 1,
  senderTimeoutMs: 1, discovery: 1, breakers: 1, sharedBuckets: 1, tls: 1, metrics: 1, logger: 1, clock: 1, random: 1,
  readerTimeoutMs: 1, exposeActuator: 1,
};
