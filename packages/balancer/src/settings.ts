import type { IRule, RetryOptions, ServerListFilter } from '@rollcall/call';
import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { type Declarations, type OptionsOf, readOptions } from '@rollcall/core/options';
import { prefixed, readLayers } from '@rollcall/core/settings';
import { subset, SUBSET_OPTIONS, ZONE_AFFINITY_OPTIONS, zoneAffinity, zonePreference } from './filters';
import { LOAD_BALANCER_OPTIONS, type LoadBalancerOptions } from './options';
import { type IPing, URL_PING_OPTIONS, urlPing } from './pings';
import { CONSISTENT_HASH_OPTIONS, consistentHash } from './rules/consistent-hash';
import { metadataWeights } from './rules/metadata-weights';
import { peakEwma } from './rules/peak-ewma';
import {
  AVAILABILITY_OPTIONS,
  availabilityFiltering,
  bestAvailable,
  randomChoice,
  retryChoice,
  roundRobin,
} from './rules/simple-rules';
import { slowStart } from './rules/slow-start';
import { WEIGHTED_RESPONSE_TIME_OPTIONS, weightedResponseTime } from './rules/weighted-response-time';
import { ZONE_AVOIDANCE_OPTIONS, zoneAvoidance } from './rules/zone-avoidance';
import { staticServerList } from './server-list';

// prettier-ignore
export const RIBBON_SETTINGS = {
  servers: { key: 'listOfServers', type: 'list', about: 'Fixed servers, as `host:port` or URLs, in place of discovery.' },
  rule: { key: 'NFLoadBalancerRuleClassName', type: 'text', about: "One of Ribbon's rules, or `PeakEwmaRule`, `MetadataWeightsRule` or `ConsistentHashRule`. Default `ZoneAvoidanceRule`." },
  ping: { key: 'NFLoadBalancerPingClassName', type: 'text', about: "`PingUrl` sends requests; Ribbon's other pings leave it to the list." },
  filter: { key: 'NIWSServerListFilterClassName', type: 'text', about: "One of Ribbon's filters. Default `ZonePreferenceServerListFilter`." },
  affinity: { key: 'EnableZoneAffinity', type: 'boolean', about: 'For the affinity and subset filters. Default true.' },
  statuses: { key: 'retryableStatusCodes', type: 'list', about: 'Replies that count as a failed try. Default 503.' },
  readTimeoutMs: { key: 'ReadTimeout', type: 'duration', min: 1, about: 'With `ConnectTimeout`, the time for one try. Default: only the deadline of the call.' },
  slowStartMs: { key: 'rollcall.slow-start', type: 'duration', min: 1, about: 'How long a new instance takes to get its full share. Default: no time.' },
} as const satisfies SettingsSchema;

const OWN_ZONE = { key: 'eureka.instance.metadata-map.zone', type: 'text', about: "The caller's zone." } as const;

/** What a class of Ribbon's is made from. */
interface Values extends SettingValues<typeof RIBBON_SETTINGS> {
  zone?: string;
  read<All extends Declarations>(declarations: All): Partial<OptionsOf<All>>;
}

type Makers<Made> = Record<string, (values: Values) => Made>;

const RULES: Makers<IRule> = {
  ZoneAvoidanceRule: (values) => zoneAvoidance(values.read(ZONE_AVOIDANCE_OPTIONS)),
  RoundRobinRule: roundRobin,
  RandomRule: randomChoice,
  RetryRule: () => retryChoice(),
  BestAvailableRule: bestAvailable,
  AvailabilityFilteringRule: (values) => availabilityFiltering(values.read(AVAILABILITY_OPTIONS)),
  WeightedResponseTimeRule: (values) => weightedResponseTime(values.read(WEIGHTED_RESPONSE_TIME_OPTIONS)),
  ResponseTimeWeightedRule: (values) => weightedResponseTime(values.read(WEIGHTED_RESPONSE_TIME_OPTIONS)),
  PeakEwmaRule: peakEwma,
  MetadataWeightsRule: () => metadataWeights(),
  ConsistentHashRule: (values) => consistentHash(values.read(CONSISTENT_HASH_OPTIONS)),
};

// A discovery list holds only what is UP, so there is nothing left for NIWSDiscoveryPing to find.
const PINGS: Makers<IPing | undefined> = {
  DummyPing: () => undefined,
  NoOpPing: () => undefined,
  PingConstant: () => undefined,
  NIWSDiscoveryPing: () => undefined,
  PingUrl: (values) => urlPing(values.read(URL_PING_OPTIONS)),
};

function affinityOf(values: Values): ServerListFilter[] {
  const { zone, affinity = true } = values;
  const options = values.read(ZONE_AFFINITY_OPTIONS);
  return zone !== undefined && (affinity || options.exclusive) ? [zoneAffinity(zone, options)] : [];
}

const FILTERS: Makers<ServerListFilter[]> = {
  ZonePreferenceServerListFilter: (values) =>
    values.zone === undefined || values.read(ZONE_AFFINITY_OPTIONS).exclusive
      ? affinityOf(values)
      : [zonePreference(values.zone)],
  ZoneAffinityServerListFilter: affinityOf,
  DefaultNIWSServerListFilter: affinityOf,
  ServerListSubsetFilter: (values) => [...affinityOf(values), subset(values.read(SUBSET_OPTIONS))],
};

export type RibbonOptions = Partial<LoadBalancerOptions> & { retry?: RetryOptions; ping?: IPing };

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
  const own = balancerPrefixesOf(client).ribbon;
  const values: Values = {
    ...readLayers(settings, RIBBON_SETTINGS, ['ribbon', own]),
    ...settings.read({ zone: OWN_ZONE }),
    read: (declarations) => readOptions(settings, declarations, { name: client }),
  };
  const refuse = (name: keyof typeof RIBBON_SETTINGS, problem: string): Error => {
    const prefix = name in settings.read(prefixed(own, RIBBON_SETTINGS)) ? own : 'ribbon';
    return settings.refuse(`${prefix}.${RIBBON_SETTINGS[name].key}`, problem);
  };
  const make = <Made>(name: 'rule' | 'ping' | 'filter', makers: Makers<Made>): Made => {
    const known = Object.keys(makers);
    const className = values[name]?.split('.').at(-1) ?? known[0] ?? '';
    const maker = known.includes(className) ? makers[className] : undefined;
    // The keys of the classes that are not chosen are checked too, and so are not taken for unknown ones.
    for (const other of Object.values(makers)) if (other !== maker) other(values);
    if (maker) return maker(values);
    throw refuse(
      name,
      `is ${quote(className)}; expected one of ${known.join(', ')}. Pass a ${name} of your own in code`,
    );
  };

  const { servers, readTimeoutMs, slowStartMs } = values;
  const statuses = values.statuses?.map(Number);
  if (statuses?.some((status) => !(status >= 100 && status <= 599)))
    throw refuse('statuses', 'must list HTTP statuses');
  const rule = make('rule', RULES);
  const declared = values.read(LOAD_BALANCER_OPTIONS) as RibbonOptions;
  const attemptTimeoutMs = readTimeoutMs && readTimeoutMs + (declared.connectTimeoutMs ?? 0);
  return layered(declared, {
    serverList: servers && listOf(servers, (problem) => refuse('servers', problem)),
    rule: slowStartMs ? slowStart(rule, { windowMs: slowStartMs }) : rule,
    ping: make('ping', PINGS),
    filters: make('filter', FILTERS),
    retry: { ...declared.retry, statuses, attemptTimeoutMs },
  });
}

function listOf(servers: string[], refuse: (problem: string) => Error): LoadBalancerOptions['serverList'] {
  try {
    return staticServerList(servers);
  } catch {
    throw refuse('must list servers as host:port or http(s) URLs, without credentials');
  }
}
