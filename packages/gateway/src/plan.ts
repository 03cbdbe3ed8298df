import type { Breakers } from '@rollcall/breaker';
import {
  type Clock,
  type Discovery,
  isRollcallError,
  type Logger,
  type Random,
  RollcallError,
  type TrafficBook,
} from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { requireRange } from '@rollcall/core/options';
import type { Registry } from 'prom-client';
import { Caches } from './cache/caches';
import type { WriteLog } from './cache/write-log';
import type { Filter, FilterListing } from './filter';
import { FilterChain } from './filter-chain';
import { basePath } from './filters/base-path';
import { compression } from './filters/compression';
import { cors } from './filters/cors';
import { explainError } from './filters/explain-error';
import { apiKey, basicAuth, userHeader } from './filters/guards';
import { jwt } from './filters/jwt';
import type { KeyServers } from './filters/key-server';
import { accessLog } from './filters/observe';
import { rateLimit } from './filters/rate-limit';
import { requestId } from './filters/request-id';
import { rewriteLocation } from './filters/rewrite-location';
import { sanitizeRequest } from './filters/sanitize-request';
import { serviceFallback } from './filters/service-fallback';
import { RateLimiter } from './limits/rate-limiter';
import type { SharedBuckets, TokenBuckets } from './limits/token-buckets';
import type { GatewayRules } from './options';
import { routing } from './router';
import { RouteTable } from './routes/route-table';
import type { Connections } from './upstream/connections';
import { ServicePool } from './upstream/service-pool';
import type { WebSocketSender } from './upstream/websocket-sender';

/** Built-in filters that exist only when they are set up, and may be named as disabled all the same. */
const OPTIONAL_FILTERS = [
  'metrics',
  'base-path',
  'compression',
  'cors',
  'jwt',
  'api-key',
  'basic-auth',
  'user-header',
  'rate-limit',
  'outdate-cached',
  'rewrite-location',
];

/** What outlives a change of rules. */
export interface Lasting {
  discovery: Discovery;
  traffic: TrafficBook;
  breakers: Breakers;
  connections: Connections;
  webSocket: WebSocketSender;
  keyServers: KeyServers;
  writes: WriteLog;
  localBuckets: TokenBuckets;
  sharedBuckets: SharedBuckets | undefined;
  metrics: Registry | undefined;
  metricsFilter: Filter | undefined;
  logger: Logger;
  random: Random;
  clock: Clock;
}

/** One set of rules, built and ready. A request keeps the plan that it began with. */
export interface Plan {
  chain: FilterChain;
  table: RouteTable;
  services: ServicePool;
  filters: FilterListing[];
  readerTimeoutMs: number;
}

export function buildPlan(rules: GatewayRules, lasting: Lasting): Plan {
  try {
    return assemble(rules, lasting);
  } catch (cause) {
    if (isRollcallError(cause)) throw cause;
    throw new RollcallError('INVALID_OPTION', `The gateway cannot be set up: ${messageOf(cause)}.`, { cause });
  }
}

function assemble(rules: GatewayRules, lasting: Lasting): Plan {
  const {
    routes = [],
    automaticRoutes = rules.routes === undefined && {},
    ignoredPatterns = [],
    disabledFilters = [],
    readerTimeoutMs = 60_000,
  } = rules;
  const { timeoutMs, connectTimeoutMs = 2_000, replayBytes = 256 * 1024, senderTimeoutMs = 30_000 } = rules;
  const addForwardedPrefix = rules.addForwardedHeaders !== false && rules.addForwardedPrefix !== false;
  requireRange({ timeoutMs: timeoutMs ?? 1, connectTimeoutMs, senderTimeoutMs, readerTimeoutMs }, 1);
  requireRange({ replayBytes }, 0);
  const fallbacks = new Map(
    Object.entries(rules.fallbacks ?? {}).map(([name, answer]) => [name.toLowerCase(), answer]),
  );
  const expectedServices = [...fallbacks.keys()].filter(
    (name) => name !== 'default' && !routes.some(({ id }) => id.toLowerCase() === name),
  );

  const limiter = new RateLimiter(lasting.localBuckets, lasting.sharedBuckets, rules.keyResolvers ?? {});
  const caches = new Caches(lasting.writes, lasting.clock);
  const table = new RouteTable({
    ...rules,
    ...lasting,
    routes,
    automaticRoutes,
    expectedServices,
    ignoredPatterns,
    limiter,
    caches,
    hasJwtGuard: rules.jwt !== undefined && !disabledFilters.includes('jwt'),
    hasOwnPreFilters: rules.filters?.some(({ type }) => type === 'pre') ?? false,
  });
  const services = new ServicePool({
    ...lasting,
    balancer: rules.balancer,
    circuits: rules.circuits,
    timeoutMs,
    connectTimeoutMs,
  });
  const { connections, webSocket } = lasting;

  const isDisabled = ({ name }: Filter): boolean => disabledFilters.includes(name);
  const guards = [
    rules.jwt && jwt(rules.jwt, lasting.keyServers),
    rules.apiKeys && apiKey(rules.apiKeys),
    rules.basicAuth && basicAuth(rules.basicAuth),
  ].filter((guard) => guard !== undefined);
  const all = [
    ...(rules.filters ?? []),
    lasting.metricsFilter,
    accessLog(lasting.logger),
    sanitizeRequest(rules),
    requestId,
    basePath(rules.basePath ?? ''),
    ...(rules.cors?.length ? cors(rules.cors) : []),
    ...guards,
    rules.userHeader === undefined ? undefined : userHeader(rules.userHeader),
    ...(rules.rateLimits ?? []).map((limit) => rateLimit(limit, limiter)),
    ...routing({
      table,
      forwarding: { services, connections, webSocket, replayBytes, senderTimeoutMs },
      guards: guards.filter((guard) => !isDisabled(guard)),
      local: new Map(Object.entries(rules.local ?? {})),
      addForwardedPrefix,
    }),
    caches.writeFilter,
    rules.rewriteLocation === false
      ? undefined
      : rewriteLocation(lasting.discovery, { barePaths: rules.rewriteLocation === true }),
    rules.compression && compression(rules.compression),
    serviceFallback(fallbacks),
    explainError(lasting.logger),
  ].filter((filter) => filter !== undefined);

  const unknown = disabledFilters.find(
    (name) => !OPTIONAL_FILTERS.includes(name) && !all.some((filter) => filter.name === name),
  );
  if (unknown !== undefined) lasting.logger.warn({}, `There is no filter named ${quote(unknown)} to disable`);
  return {
    chain: new FilterChain(
      all.filter((filter) => !isDisabled(filter)),
      lasting.logger,
    ),
    table,
    services,
    readerTimeoutMs,
    filters: all
      .map((filter) => ({
        name: filter.name,
        type: filter.type,
        order: filter.order ?? 0,
        isDisabled: isDisabled(filter),
      }))
      .sort((a, b) => a.order - b.order),
  };
}
