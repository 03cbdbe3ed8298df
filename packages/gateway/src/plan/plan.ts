import type { Breakers } from '@rollcall/breaker';
import { isRollcallError, RollcallError, type TrafficBook } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Outbound } from '@rollcall/wire/outbound';
import { Caches } from '../cache/caches';
import type { WriteLog } from '../cache/write-log';
import { basePath } from '../filters/global/base-path';
import { compression } from '../filters/global/compression';
import { cors } from '../filters/global/cors';
import { explainError } from '../filters/global/explain-error';
import { accessLog } from '../filters/global/observe';
import { rateLimit } from '../filters/global/rate-limit';
import { requestId } from '../filters/global/request-id';
import { rewriteLocation } from '../filters/global/rewrite-location';
import { sanitizeRequest } from '../filters/global/sanitize-request';
import { serviceFallback } from '../filters/global/service-fallback';
import { ServicePool } from '../forwarding/service-pool';
import { buildGuards, GUARD_KINDS, guardsIn, type KeptByGuards } from '../guards/configured';
import { userHeader } from '../guards/user-header';
import { RateLimiter } from '../limits/rate-limiter';
import type { TokenBuckets } from '../limits/token-buckets';
import type { Filter, FilterListing } from '../request/filter';
import { RouteTable } from '../routing/route-table';
import { routing } from '../routing/router';
import { FilterChain } from './filter-chain';
import { type GATEWAY_OPTIONS, type GatewayRules, RULE_OPTIONS } from './options';

/** Built-in filters that exist only when they are set up, and may be named as disabled all the same. */
const OPTIONAL_FILTERS = [
  'metrics',
  'base-path',
  'compression',
  'cors',
  ...GUARD_KINDS.map(({ name }) => name),
  'user-header',
  'rate-limit',
  'outdate-cached',
  'rewrite-location',
];

type SharedOption = 'discovery' | 'sharedBuckets' | 'metrics' | 'logger' | 'random' | 'clock';

/** What outlives a change of rules. */
export interface SharedParts extends Pick<Resolved<typeof GATEWAY_OPTIONS>, SharedOption> {
  traffic: TrafficBook;
  breakers: Breakers;
  outbound: Outbound;
  keptByGuards: KeptByGuards;
  writes: WriteLog;
  localBuckets: TokenBuckets;
  metricsFilter: Filter | undefined;
}

/** One set of rules, built and ready. A request keeps the plan that it began with. */
export interface Plan {
  chain: FilterChain;
  table: RouteTable;
  services: ServicePool;
  filters: FilterListing[];
  readerTimeoutMs: number;
}

export function buildPlan(rules: GatewayRules, shared: SharedParts, earlier?: Plan): Plan {
  try {
    return assemble(resolveOptions('The gateway', RULE_OPTIONS, rules), shared, earlier);
  } catch (cause) {
    if (isRollcallError(cause)) throw cause;
    throw new RollcallError('INVALID_OPTION', `The gateway cannot be set up: ${messageOf(cause)}.`, { cause });
  }
}

function assemble(rules: Resolved<typeof RULE_OPTIONS>, shared: SharedParts, earlier: Plan | undefined): Plan {
  const { routes = [], automaticRoutes = rules.routes === undefined && {}, disabledFilters } = rules;
  const { replayBytes, senderTimeoutMs, readerTimeoutMs } = rules;
  const addForwardedPrefix = rules.addForwardedHeaders && rules.addForwardedPrefix;
  const fallbacks = new Map(
    Object.entries(rules.fallbacks ?? {}).map(([name, answer]) => [name.toLowerCase(), answer]),
  );
  const expectedServices = [...fallbacks.keys()].filter(
    (name) => name !== 'default' && !routes.some(({ id }) => id.toLowerCase() === name),
  );

  const limiter = new RateLimiter(shared.localBuckets, shared.sharedBuckets, rules.keyResolvers ?? {});
  const caches = new Caches(shared.writes, shared.clock);
  const table = new RouteTable({
    ...rules,
    ...shared,
    routes,
    automaticRoutes,
    expectedServices,
    limiter,
    caches,
    hasTokenGuard: guardsIn(rules).some(({ kind }) => kind.passesTokenOn && !disabledFilters.includes(kind.name)),
    hasOwnPreFilters: rules.filters?.some(({ type }) => type === 'pre') ?? false,
  });
  const services = new ServicePool({ ...rules, ...shared }, earlier?.services);

  const isDisabled = ({ name }: Filter): boolean => disabledFilters.includes(name);
  const guards = buildGuards(rules, shared.clock, shared.logger, shared.keptByGuards);
  const all = [
    ...(rules.filters ?? []),
    shared.metricsFilter,
    accessLog(shared.logger),
    sanitizeRequest(rules),
    requestId,
    basePath(rules.basePath ?? ''),
    ...(rules.cors?.length ? cors(rules.cors) : []),
    ...guards,
    rules.userHeader === undefined ? undefined : userHeader(rules.userHeader),
    ...(rules.rateLimits ?? []).map((limit) => rateLimit(limit, limiter)),
    ...routing({
      table,
      forwarding: { services, outbound: shared.outbound, replayBytes, senderTimeoutMs },
      guards: guards.filter((guard) => !isDisabled(guard)),
      local: new Map(Object.entries(rules.local ?? {})),
      addForwardedPrefix,
    }),
    caches.writeFilter,
    rules.rewriteLocation === false
      ? undefined
      : rewriteLocation(shared.discovery, { barePaths: rules.rewriteLocation === true }),
    ...(rules.compression ? compression(rules.compression) : []),
    serviceFallback(fallbacks),
    explainError(shared.logger),
  ].filter((filter) => filter !== undefined);

  const unknown = disabledFilters.find(
    (name) => !OPTIONAL_FILTERS.includes(name) && !all.some((filter) => filter.name === name),
  );
  if (unknown !== undefined) shared.logger.warn({}, `There is no filter named ${quote(unknown)} to disable`);
  const enabled = all.filter((filter) => !isDisabled(filter));
  const filters = all
    .map(({ name, type, order = 0 }) => ({ name, type, order, isDisabled: disabledFilters.includes(name) }))
    .sort((a, b) => a.order - b.order);
  return { chain: new FilterChain(enabled, shared.logger), table, services, filters, readerTimeoutMs };
}
