// What a rule or a filter works with.
export type { BalancerStats, FilterContext, Server, ServerListFilter, ServerStats, ZoneStats } from '@rollcall/call';
export type { IRule, Placement, RequestHints, RuleContext, RuleFunction } from '@rollcall/call';
// What tunes a call.
export { type CallOptions, isIdempotent, type RetryBudgetOptions, type RetryOptions, type Send } from '@rollcall/call';
export type { ConcurrencyOptions, EjectionOptions, HedgeOptions, StallOptions, TripOptions } from '@rollcall/call';
export {
  metadataFilter,
  subset,
  type SubsetOptions,
  zoneAffinity,
  type ZoneAffinityOptions,
  zonePreference,
} from './filters';
export { LoadBalancer } from './load-balancer';
export type { LoadBalancerOptions } from './options';
export { alwaysAlive, discoveryPing, type IPing, urlPing, type UrlPingOptions } from './pings';
export { consistentHash, type ConsistentHashOptions } from './rules/consistent-hash';
export { metadataWeights, type MetadataWeightsOptions } from './rules/metadata-weights';
export { peakEwma } from './rules/peak-ewma';
export {
  availabilityFiltering,
  type AvailabilityOptions,
  bestAvailable,
  randomChoice,
  retryChoice,
  type RetryChoiceOptions,
  roundRobin,
} from './rules/simple-rules';
export { slowStart, type SlowStartOptions } from './rules/slow-start';
export { weightedResponseTime, type WeightedResponseTimeOptions } from './rules/weighted-response-time';
export { zoneAvoidance, type ZoneAvoidanceOptions } from './rules/zone-avoidance';
export type { ServerAddress } from './server-addresses';
export { discoveryServerList, type ServerList, staticServerList } from './server-list';
export { balancerOptionsFrom, type RibbonOptions } from './settings';
export { notificationUpdater, pollingUpdater, type ServerListUpdater } from './updaters';
