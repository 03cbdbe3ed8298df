import type { Breakers, Tuning } from '@rollcall/breaker';
import type { Discovery, ShortTermStore } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { UpstreamTls } from '@rollcall/wire/outbound';
import type { Registry } from 'prom-client';
import { API_DOCS_OPTIONS, type ApiDocsOptions } from '../api-docs/options';
import { STATIC_FILES_OPTIONS, type StaticFilesOptions } from '../files/static-files';
import { COMPRESSION_OPTIONS, type CompressionOptions } from '../filters/global/compression';
import { CORS_OPTIONS, type CorsRule } from '../filters/global/cors';
import { RATE_LIMIT_OPTIONS, type RateLimitOptions } from '../filters/global/rate-limit';
import { FORWARDING_OPTIONS } from '../filters/global/sanitize-request';
import { VERSION_TRUST_OPTIONS } from '../filters/global/version-trust';
import type { GatewayBalancing } from '../forwarding/service-pool';
import { IDENTITY_OPTIONS } from '../guards/configured';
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
  /** What `forward:/path` reaches, by a path or a pattern, with any methods in front: `GET /owners/{id}`. */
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
  /** The header that holds a request's id, towards services and back. */
  requestIdHeader: option.text({ default: 'X-Request-Id', key: 'rollcall.gateway.request-id-header' }),
  /** Files for the requests that no route takes. Default: none. */
  staticFiles: option.nested<StaticFilesOptions>(STATIC_FILES_OPTIONS),
  /** One page for the services' OpenAPI documents. Default: off. `{}` switches it on. */
  apiDocs: option.nested<ApiDocsOptions>(API_DOCS_OPTIONS),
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
   * `vipAddress` is looked up there in place of the name. `sticky` keeps each caller with one instance.
   */
  balancer: option.value<(service: string) => GatewayBalancing>(),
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
  ...IDENTITY_OPTIONS,
  ...FORWARDING_OPTIONS,
  ...VERSION_TRUST_OPTIONS,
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
  /** Keeps the sessions of those who have signed in: a `RedisStore`, for example. Default: each is kept in its cookie. */
  sessionStore: option.value<ShortTermStore>(),
  /** Where processes whose sessions are in cookies agree on which of them renews one. Default: this process's memory. */
  renewalStore: option.value<ShortTermStore>(),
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
