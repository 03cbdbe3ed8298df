import type { Breakers } from '@rollcall/breaker';
import { isRollcallError, RollcallError, type ShortTermStore, type TrafficBook } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Outbound } from '@rollcall/wire/outbound';
import { apiDocs } from '../api-docs/api-docs';
import { Caches } from '../cache/caches';
import type { WriteLog } from '../cache/write-log';
import { StaticFiles } from '../files/static-files';
import { accessLog } from '../filters/global/access-log';
import { basePath } from '../filters/global/base-path';
import { compression } from '../filters/global/compression';
import { cors } from '../filters/global/cors';
import { explainError } from '../filters/global/explain-error';
import { rateLimit } from '../filters/global/rate-limit';
import { requestId } from '../filters/global/request-id';
import { rewriteLocation } from '../filters/global/rewrite-location';
import { sanitizeRequest } from '../filters/global/sanitize-request';
import { serviceFallback } from '../filters/global/service-fallback';
import { versionByRole } from '../filters/global/version-trust';
import { forward } from '../forwarding/forwarding';
import type { ServiceHistory } from '../forwarding/service-history';
import { ServicePool } from '../forwarding/service-pool';
import { fetchAside, sideCallOn } from '../forwarding/side-calls';
import { readWholeBody } from '../forwarding/upload';
import { GUARD_KINDS, guardsIn } from '../guards/configured';
import { buildDoor, type Door, GUARD_ORDER, type KeptByGuards } from '../guards/door';
import { ownableHeader } from '../guards/identity-headers';
import { RateLimiter } from '../limits/rate-limiter';
import type { TokenBuckets } from '../limits/token-buckets';
import type { Helpers } from '../request/context';
import type { Filter, FilterListing } from '../request/filter';
import { LocalAnswers } from '../routing/local-answers';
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
  'version-by-role',
  'api-docs',
  'rate-limit',
  'outdate-cached',
  'rewrite-location',
];

type SharedOption = 'discovery' | 'sharedBuckets' | 'sessionStore' | 'metrics' | 'logger' | 'random' | 'clock';

/** What outlives a change of rules. */
export interface SharedParts extends Pick<Resolved<typeof GATEWAY_OPTIONS>, SharedOption> {
  history: ServiceHistory;
  traffic: TrafficBook;
  breakers: Breakers;
  outbound: Outbound;
  keptByGuards: KeptByGuards;
  stopping: AbortSignal;
  renewalStore: ShortTermStore;
  writes: WriteLog;
  localBuckets: TokenBuckets;
  metricsFilter: Filter | undefined;
}

/** One set of rules, built and ready. A request keeps the plan that it began with. */
export interface Plan {
  chain: FilterChain;
  /** For a request that is refused as it comes, which only the access log sees. */
  refusing: FilterChain;
  table: RouteTable;
  services: ServicePool;
  filters: FilterListing[];
  readerTimeoutMs: number;
  helpers: Helpers;
  /** What the chain was made of, for a rehearsal. `routers` are those of the filters that route. */
  parts: { enabled: readonly Filter[]; routers: readonly Filter[]; door: Door };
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
    tokenSources: {
      hasAny: guardsIn(rules).some(({ kind }) => kind.givesToken && !disabledFilters.includes(kind.name)),
      clients: Object.keys(rules.signIn?.clients ?? {}),
    },
    hasOwnPreFilters: rules.filters?.some(({ type }) => type === 'pre') ?? false,
  });
  const services = new ServicePool({ ...rules, ...shared }, earlier?.services);

  const isDisabled = ({ name }: Filter): boolean => disabledFilters.includes(name);
  const forwarding = { services, history: shared.history, outbound: shared.outbound, replayBytes, senderTimeoutMs };
  const call = sideCallOn(forwarding);
  const door = buildDoor(rules, { ...shared, call });
  const requestIdHeader = ownableHeader(rules.requestIdHeader);
  const log = accessLog(shared.logger, requestIdHeader);
  const routers = routing({
    table,
    send: (context, target, policy) => forward(context, target, policy, forwarding),
    services,
    admit: door.admitAgain,
    local: new LocalAnswers(rules.local),
    files: rules.staticFiles && new StaticFiles(rules.staticFiles, door.admitAgain),
    addForwardedPrefix,
  });
  const all = [
    ...(rules.filters ?? []),
    shared.metricsFilter,
    log,
    sanitizeRequest(rules),
    requestId(requestIdHeader),
    basePath(rules.basePath ?? ''),
    ...(rules.cors?.length ? cors(rules.cors) : []),
    ...door.filters,
    versionByRole(rules),
    rules.apiDocs && apiDocs(rules.apiDocs, { table, call, admit: door.admitAgain }),
    ...(rules.rateLimits ?? []).map((limit) => rateLimit(limit, limiter)),
    ...routers,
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
  // Each guard can be disabled by its own name, but the gate that asks them cannot.
  const enabled = [...all.filter((filter) => !isDisabled(filter)), ...(door.gate ? [door.gate] : [])];
  const guards = guardsIn(rules).map(({ kind: { name } }) => ({ name, type: 'pre' as const, order: GUARD_ORDER }));
  const filters = [...all, ...guards]
    .map(({ name, type, order = 0 }) => ({ name, type, order, isDisabled: disabledFilters.includes(name) }))
    .sort((a, b) => a.order - b.order);
  const helpers: Helpers = {
    readBody: (context, maxBytes) => readWholeBody(context, { replayBytes, senderTimeoutMs, maxBytes }),
    fetch: (context, url, init = {}) =>
      fetchAside(call, context, url, init, [requestIdHeader, 'traceparent', 'tracestate']),
  };
  return {
    chain: new FilterChain(enabled, shared.logger),
    refusing: new FilterChain(isDisabled(log) ? [] : [log], shared.logger),
    table,
    services,
    filters,
    readerTimeoutMs,
    helpers,
    parts: { enabled, routers, door },
  };
}
