import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { layered, prefixed, quote, readLayers } from '@rollcall/core/internal';
import { type ServerListFilter, subset, zoneAffinity, zonePreference } from './filters';
import type { LoadBalancerOptions, RetryOptions } from './options';
import { type IPing, urlPing } from './pings';
import { consistentHash } from './rules/consistent-hash';
import { metadataWeights } from './rules/metadata-weights';
import { peakEwma } from './rules/peak-ewma';
import type { IRule } from './rules/rule';
import { availabilityFiltering, bestAvailable, randomChoice, retryChoice, roundRobin } from './rules/simple-rules';
import { slowStart } from './rules/slow-start';
import { weightedResponseTime } from './rules/weighted-response-time';
import { zoneAvoidance } from './rules/zone-avoidance';
import { staticServerList } from './server-list';

// prettier-ignore
export const RIBBON_SETTINGS = {
  servers: { key: 'listOfServers', type: 'list', about: 'Fixed servers, as `host:port` or URLs, in place of discovery.' },
  rule: { key: 'NFLoadBalancerRuleClassName', type: 'text', about: "One of Ribbon's rules, or `PeakEwmaRule`, `MetadataWeightsRule` or `ConsistentHashRule`. Default `ZoneAvoidanceRule`." },
  ping: { key: 'NFLoadBalancerPingClassName', type: 'text', about: "`PingUrl` sends requests; Ribbon's other pings leave it to the list." },
  pingSecs: { key: 'NFLoadBalancerPingInterval', type: 'integer', min: 1, max: 86_400, about: 'In seconds. Default 30.' },
  filter: { key: 'NIWSServerListFilterClassName', type: 'text', about: "One of Ribbon's filters. Default `ZonePreferenceServerListFilter`." },
  affinity: { key: 'EnableZoneAffinity', type: 'boolean', about: 'For the affinity and subset filters. Default true.' },
  exclusive: { key: 'EnableZoneExclusivity', type: 'boolean', about: "Never leave the caller's zone. Default false." },
  maxUnavailableShare: { key: 'zoneAffinity.maxBlackOutServesrPercentage', type: 'number', about: 'Spelled so in Ribbon. Default 0.8.' },
  maxLoad: { key: 'zoneAffinity.maxLoadPerServer', type: 'number', about: 'Default 0.6.' },
  minAvailable: { key: 'zoneAffinity.minAvailableServers', type: 'integer', about: 'Default 2.' },
  subsetSize: { key: 'ServerListSubsetFilter.size', type: 'integer', min: 1, about: 'Default 20.' },
  turnover: { key: 'ServerListSubsetFilter.forceEliminatePercent', type: 'number', max: 1, about: 'Default 0.1.' },
  subsetMaxFailures: { key: 'ServerListSubsetFilter.eliminationFailureThresold', type: 'integer', about: 'Spelled so in Ribbon. Default 0.' },
  subsetMaxActive: { key: 'ServerListSubsetFilter.eliminationConnectionThresold', type: 'integer', about: 'Spelled so in Ribbon. Default: no limit.' },
  maxActiveRequests: { key: 'ActiveConnectionsLimit', type: 'integer', min: 1, about: 'Default: no limit.' },
  weighIntervalMs: { key: 'ServerWeightTaskTimerInterval', type: 'duration', min: 1, about: 'Default 30s.' },
  sameServer: { key: 'MaxAutoRetries', type: 'integer', max: 100, about: 'Default 0.' },
  nextServer: { key: 'MaxAutoRetriesNextServer', type: 'integer', max: 100, about: 'Default 1, and more while no connection is made.' },
  statuses: { key: 'retryableStatusCodes', type: 'list', about: 'Default 503.' },
  connectTimeoutMs: { key: 'ConnectTimeout', type: 'duration', min: 1, about: 'Default 2s.' },
  readTimeoutMs: { key: 'ReadTimeout', type: 'duration', min: 1, about: 'With `ConnectTimeout`, the time for one try. Default: only the deadline of the call.' },
  pingPath: { key: 'rollcall.ping-path', type: 'text', about: 'For `PingUrl`. Default `/`.' },
  hashHeader: { key: 'rollcall.hash-header', type: 'text', about: 'The header that `ConsistentHashRule` hashes, for calls with no key.' },
  slowStartMs: { key: 'rollcall.slow-start', type: 'duration', min: 1, about: 'How long a new instance takes to get its full share. Default: no time.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const PROTECTION_SETTINGS = {
  hasStall: { key: 'stall.enabled', type: 'boolean', about: 'Sets aside an instance that hangs or is far slower than the others, and rescues safe requests from it. Default true.' },
  afterMs: { key: 'stall.after', type: 'duration', min: 1, about: 'No shorter wait is held against an instance. Default 250ms.' },
  firstMs: { key: 'stall.set-aside-for', type: 'duration', min: 1, about: 'It doubles with each failed trial. Default 10s.' },
  maxMs: { key: 'stall.set-aside-at-most', type: 'duration', min: 1, about: 'Default 30s, or `set-aside-for` if that is longer.' },
  recoveryMs: { key: 'recovery', type: 'duration', about: 'How long an instance that has passed its trial takes to get its full share back. Default 10s.' },
  hasLimit: { key: 'concurrency.enabled', type: 'boolean', about: 'Refuses the calls that an overloaded service could only queue. Default true.' },
  queueMs: { key: 'concurrency.queue-time', type: 'duration', min: 1, about: 'How much latency a queue must add before calls are refused. Default 500ms.' },
  minCalls: { key: 'concurrency.min-calls', type: 'integer', min: 1, about: 'The limit is never lower. Default 4.' },
  hasHedge: { key: 'hedge.enabled', type: 'boolean', about: 'Also sends a slow idempotent request to a second instance. Default false, unless one of the next two keys is set.' },
  percentile: { key: 'hedge.percentile', type: 'number', min: 50, max: 100, about: 'How slow a request must be. Default 97.' },
  minDelayMs: { key: 'hedge.min-delay', type: 'duration', min: 1, about: 'No request is hedged sooner. Default 10ms.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const TRIP_SETTINGS = {
  failures: { key: 'connectionFailureCountThreshold', type: 'integer', min: 1, about: 'Default 3.' },
  firstSecs: { key: 'circuitTripTimeoutFactorSeconds', type: 'integer', min: 1, max: 86_400, about: 'Default 10.' },
  maxSecs: { key: 'circuitTripMaxTimeoutSeconds', type: 'integer', min: 1, max: 86_400, about: 'Default 30.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const ZONE_SETTINGS = {
  triggeringLoad: { key: 'triggeringLoadPerServerThreshold', type: 'number', about: 'Default 0.2.' },
  blackoutShare: { key: 'avoidZoneWithBlackoutPercetage', type: 'number', about: 'Spelled so in Ribbon. Default 0.99999.' },
} as const satisfies SettingsSchema;

const OWN_ZONE = { key: 'eureka.instance.metadata-map.zone', type: 'text', about: "The caller's zone." } as const;

type Values = SettingValues<typeof RIBBON_SETTINGS> & SettingValues<typeof ZONE_SETTINGS> & { zone?: string };
type Makers<Made> = Record<string, (values: Values) => Made>;

const RULES: Makers<IRule> = {
  ZoneAvoidanceRule: zoneAvoidance,
  RoundRobinRule: roundRobin,
  RandomRule: randomChoice,
  RetryRule: () => retryChoice(),
  BestAvailableRule: bestAvailable,
  AvailabilityFilteringRule: availabilityFiltering,
  WeightedResponseTimeRule: ({ weighIntervalMs }) => weightedResponseTime({ intervalMs: weighIntervalMs }),
  ResponseTimeWeightedRule: ({ weighIntervalMs }) => weightedResponseTime({ intervalMs: weighIntervalMs }),
  PeakEwmaRule: peakEwma,
  MetadataWeightsRule: () => metadataWeights(),
  ConsistentHashRule: ({ hashHeader }) => consistentHash({ header: hashHeader }),
};

// A discovery list holds only what is UP, so there is nothing left for NIWSDiscoveryPing to find.
const PINGS: Makers<IPing | undefined> = {
  DummyPing: () => undefined,
  NoOpPing: () => undefined,
  PingConstant: () => undefined,
  NIWSDiscoveryPing: () => undefined,
  PingUrl: ({ pingPath }) => urlPing({ path: pingPath }),
};

function affinityOf(values: Values): ServerListFilter[] {
  const { zone, affinity = true, exclusive = false } = values;
  return zone !== undefined && (affinity || exclusive) ? [zoneAffinity(zone, values)] : [];
}

const FILTERS: Makers<ServerListFilter[]> = {
  ZonePreferenceServerListFilter: (values) =>
    values.zone === undefined || values.exclusive ? affinityOf(values) : [zonePreference(values.zone)],
  ZoneAffinityServerListFilter: affinityOf,
  DefaultNIWSServerListFilter: affinityOf,
  ServerListSubsetFilter: (values) => [
    ...affinityOf(values),
    subset({
      size: values.subsetSize,
      turnover: values.turnover,
      maxFailures: values.subsetMaxFailures,
      maxActiveRequests: values.subsetMaxActive,
    }),
  ],
};

/** `connectTimeoutMs` is for whatever opens the connections. */
export type RibbonOptions = Partial<LoadBalancerOptions> & {
  retry?: RetryOptions;
  ping?: IPing;
  connectTimeoutMs?: number;
};

/** Where the keys of one client stand, as against those for all. */
export function balancerPrefixesOf(client: string): Record<'ribbon' | 'zone' | 'trip' | 'protection', string> {
  return {
    protection: `rollcall.balancer[${client}]`,
    ribbon: `${client}.ribbon`,
    zone: `ZoneAwareNIWSDiscoveryLoadBalancer.${client}`,
    trip: `niws.loadbalancer.${client}`,
  };
}

/** Turns `<client>.ribbon.*`, `ribbon.*` and `rollcall.balancer.*` into options. There is a `serverList` only if `listOfServers` is set. */
export function balancerOptionsFrom(settings: SettingsReader, client: string): RibbonOptions {
  const { ribbon: own, zone: zonePrefix, trip: tripPrefix } = balancerPrefixesOf(client);
  const values: Values = {
    ...readLayers(settings, RIBBON_SETTINGS, ['ribbon', own]),
    ...settings.read(prefixed(zonePrefix, ZONE_SETTINGS)),
    ...settings.read({ zone: OWN_ZONE }),
  };
  const refuse = (name: keyof typeof RIBBON_SETTINGS, problem: string): Error => {
    const prefix = name in settings.read(prefixed(own, RIBBON_SETTINGS)) ? own : 'ribbon';
    return settings.refuse(`${prefix}.${RIBBON_SETTINGS[name].key}`, problem);
  };
  const make = <Made>(name: 'rule' | 'ping' | 'filter', makers: Makers<Made>): Made => {
    const known = Object.keys(makers);
    const className = values[name]?.split('.').at(-1) ?? known[0] ?? '';
    const maker = known.includes(className) ? makers[className] : undefined;
    if (maker) return maker(values);
    throw refuse(
      name,
      `is ${quote(className)}; expected one of ${known.join(', ')}. Pass a ${name} of your own in code`,
    );
  };

  const { servers, sameServer, nextServer, connectTimeoutMs, readTimeoutMs, pingSecs, slowStartMs } = values;
  const statuses = values.statuses?.map(Number);
  if (statuses?.some((status) => !(status >= 100 && status <= 599)))
    throw refuse('statuses', 'must list HTTP statuses');
  const { failures, firstSecs, maxSecs } = readLayers(settings, TRIP_SETTINGS, [
    'niws.loadbalancer.default',
    tripPrefix,
  ]);
  const rule = make('rule', RULES);
  return layered<RibbonOptions>(
    {},
    {
      serverList: servers && listOf(servers, (problem) => refuse('servers', problem)),
      rule: slowStartMs ? slowStart(rule, { windowMs: slowStartMs }) : rule,
      ping: make('ping', PINGS),
      pingIntervalMs: pingSecs && pingSecs * 1000,
      filters: make('filter', FILTERS),
      trip: { failures, firstMs: firstSecs && firstSecs * 1000, maxMs: maxSecs && maxSecs * 1000 },
      retry: {
        sameServer,
        nextServer,
        statuses,
        attemptTimeoutMs: readTimeoutMs && readTimeoutMs + (connectTimeoutMs ?? 0),
      },
      connectTimeoutMs,
    },
    protectionsOf(settings, client),
  );
}

/** What no key mentions is left undefined, so that it yields to the program's own options. */
function protectionsOf(settings: SettingsReader, client: string): RibbonOptions {
  const prefixes = ['rollcall.balancer[default]', balancerPrefixesOf(client).protection];
  const values = readLayers(settings, PROTECTION_SETTINGS, prefixes);
  const { afterMs, firstMs, maxMs, queueMs, minCalls, percentile, minDelayMs, recoveryMs } = values;
  const group = <Tuning extends object>(isEnabled: boolean | undefined, tuning: Tuning): Tuning | false | undefined => {
    const isTuned = Object.values(tuning).some((value) => value !== undefined);
    return isEnabled !== false && ((isEnabled ?? isTuned) ? tuning : undefined);
  };
  return {
    stall: group(values.hasStall, { afterMs, firstMs, maxMs }),
    concurrency: group(values.hasLimit, { queueMs, minCalls }),
    hedge: group(values.hasHedge, { percentile, minDelayMs }),
    recoveryMs,
  };
}

function listOf(servers: string[], refuse: (problem: string) => Error): LoadBalancerOptions['serverList'] {
  try {
    return staticServerList(servers);
  } catch {
    throw refuse('must list servers as host:port or http(s) URLs, without credentials');
  }
}
