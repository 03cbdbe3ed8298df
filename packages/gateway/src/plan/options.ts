import type { ServiceBalancing } from '@rollcall/balancer/directory';
import type { Breakers, Tuning } from '@rollcall/breaker';
import type { Discovery } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { UpstreamTls } from '@rollcall/wire/outbound';
import type { Registry } from 'prom-client';
import { COMPRESSION_OPTIONS, type CompressionOptions } from '../filters/global/compression';
import { CORS_OPTIONS, type CorsRule } from '../filters/global/cors';
import { RATE_LIMIT_OPTIONS, type RateLimitOptions } from '../filters/global/rate-limit';
import { FORWARDING_OPTIONS } from '../filters/global/sanitize-request';
import { GUARDS } from '../guards/table';
import type { KeyResolvers } from '../limits/rate-limiter';
import type { SharedBuckets } from '../limits/token-buckets';
import type { Answer } from '../request/answer';
import type { Filter } from '../request/filter';
import { ROUTE_OPTIONS, type RouteDefinition, type StepDefinition } from '../request/route';
import { EXTENSION_OPTIONS } from '../routing/compile-route';
import { AUTOMATIC_ROUTES_OPTIONS, type AutomaticRoutesOptions } from '../routing/exposure';

const NOTHING: readonly never[] = [];
const NO_DISCOVERY: Discovery = { instances: () => NOTHING, services: () => NOTHING, subscribe: () => () => undefined };

export const MODULE_OPTIONS = {
  /** They run beside the built-in filters, and before a built-in one of the same order. */
  filters: option.value<readonly Filter[]>(),
  /** By name, whom a rate limit counts: `address`, `user`, `header:<name>` or, in code, a function. */
  keyResolvers: option.value<KeyResolvers>({ type: 'map', key: 'rollcall.gateway.key-resolvers' }),
  /** What `forward:/path` reaches, by path. */
  local: option.value<Readonly<Record<string, Answer>>>(),
  /** Answers for a service that cannot be reached, by its name or its route's id. `default` serves the rest. */
  fallbacks: option.value<Readonly<Record<string, Answer>>>(),
  ...EXTENSION_OPTIONS,
};

/** What a user's module can bring to a gateway. */
export interface GatewayModule extends OptionsOf<typeof MODULE_OPTIONS> {}

export const RULE_OPTIONS = {
  /** A path in front of everything that is served. Routes, guards, limits and CORS go by what follows it. */
  basePath: option.text(),
  /** Default: none, which leaves the automatic routes. */
  routes: option.each<readonly RouteDefinition[]>(ROUTE_OPTIONS),
  /** A route for each registered service. Default: on, unless there are `routes`. */
  automaticRoutes: option.nested<AutomaticRoutesOptions | false>(AUTOMATIC_ROUTES_OPTIONS, { mayBeFalse: true }),
  /** Added to every route. */
  defaultFilters: option.value<readonly StepDefinition[]>(),
  /** Ant patterns of paths that no route takes, however they are spelled. */
  ignoredPatterns: option.list({ default: [], key: 'rollcall.gateway.ignored-patterns' }),
  /** True lets every route reach the services' actuators. */
  exposeActuator: option.flag({ default: false, key: 'rollcall.gateway.expose-actuator' }),
  /** Filters that do not run, by name, such as `access-log`. */
  disabledFilters: option.list({ default: [], key: 'rollcall.gateway.disabled-filters' }),
  /** The header in which services are told whom a guard let in. Default: none. */
  userHeader: option.text({ key: 'rollcall.gateway.user-header' }),
  /** Token buckets; all that apply are charged. Default: none. */
  rateLimits: option.each<readonly RateLimitOptions[]>(RATE_LIMIT_OPTIONS),
  /** Which other sites' pages may call which paths. Default: no rules. */
  cors: option.each<readonly CorsRule[]>(CORS_OPTIONS),
  /** Sends replies in gzip. Default: off. `{}` switches it on. */
  compression: option.nested<CompressionOptions>(COMPRESSION_OPTIONS),
  /**
   * By default a redirect to a service's own address is led back through the gateway. True also puts the route's prefix
   * in front of one that gives only a path, and false leaves both alone.
   */
  rewriteLocation: option.flag({ key: 'rollcall.gateway.rewrite-location' }),
  /**
   * Called once for each service, as rules and filters must not be shared. A `serverList` replaces discovery, and a
   * `vipAddress` is looked up there in place of the name.
   */
  balancer: option.value<(service: string) => ServiceBalancing>(),
  /** Tunes the circuits that `CircuitBreaker` filters name. The settings of `breakers` beat it. */
  circuits: option.value<(name: string) => Tuning>(),
  /** How long a service may take to send its response headers, unless its circuit says. Default: 30 s. */
  timeoutMs: option.duration({ min: 1, key: 'rollcall.gateway.response-timeout' }),
  /** How long a connection to a service may take to open. */
  connectTimeoutMs: option.duration({ default: 2_000, min: 1, key: 'rollcall.gateway.connect-timeout' }),
  /** A larger body is not retried once it has been sent. */
  replayBytes: option.size({ default: 256 * 1024, key: 'rollcall.gateway.replay-size' }),
  /** How long a caller may pause in its body, or fall behind a kilobyte a second. */
  senderTimeoutMs: option.duration({ default: 30_000, min: 1, key: 'rollcall.gateway.sender-timeout' }),
  /** How long a caller may take nothing of a reply or a WebSocket that waits for it. */
  readerTimeoutMs: option.duration({ default: 60_000, min: 1, key: 'rollcall.gateway.reader-timeout' }),
  ...GUARDS,
  ...FORWARDING_OPTIONS,
  ...MODULE_OPTIONS,
};

/** What `configure` can replace while the gateway runs. */
export interface GatewayRules extends OptionsOf<typeof RULE_OPTIONS> {}

export const GATEWAY_OPTIONS = {
  /** Default: none, for a gateway with only fixed addresses. */
  discovery: option.value<Discovery>({ default: NO_DISCOVERY }),
  /** Keeps, tunes and reports the circuits, one for each service under its name. Default: one of its own. */
  breakers: option.value<Breakers>(),
  /** Shares the rate limits with other gateways: a `RedisBuckets`, for example. */
  sharedBuckets: option.value<SharedBuckets>(),
  /** For connections to services. */
  tls: option.value<UpstreamTls>(),
  /** A prom-client registry for the gateway's metrics. Default: none. */
  metrics: option.value<Registry>(),
  ...RULE_OPTIONS,
  logger: option.logger,
  clock: option.clock,
  random: option.random,
};

export interface GatewayOptions extends OptionsOf<typeof GATEWAY_OPTIONS> {}
