export type { BalancerStats, ZoneStats } from './health/balancer-stats';
export { metadataFilter, subset, zoneAffinity, zonePreference } from './filters';
export type { FilterContext, ServerListFilter, SubsetOptions, ZoneAffinityOptions } from './filters';
export { LoadBalancer } from './load-balancer';
export type {
  ConcurrencyOptions,
  EjectionOptions,
  HedgeOptions,
  LoadBalancerOptions,
  RetryBudgetOptions,
  RetryOptions,
  StallOptions,
  TripOptions,
} from './options';
export { alwaysAlive, discoveryPing, type IPing, urlPing } from './pings';
export { isIdempotent } from './call/failures';
export type { CallOptions, Send } from './call/execution';
export { consistentHash } from './rules/consistent-hash';
export { metadataWeights, type MetadataWeightsOptions } from './rules/metadata-weights';
export { peakEwma } from './rules/peak-ewma';
export type { IRule, RequestHints, RuleContext, RuleFunction } from './rules/rule';
export {
  availabilityFiltering,
  type AvailabilityOptions,
  bestAvailable,
  randomChoice,
  retryChoice,
  roundRobin,
} from './rules/simple-rules';
export { slowStart, type SlowStartOptions } from './rules/slow-start';
export { weightedResponseTime } from './rules/weighted-response-time';
export { zoneAvoidance, type ZoneAvoidanceOptions } from './rules/zone-avoidance';
export type { Server, ServerAddress } from './server';
export { discoveryServerList, type ServerList, staticServerList } from './server-list';
export type { ServerStats } from './health/server-stats';
export { balancerOptionsFrom, type RibbonOptions } from './settings';
export { notificationUpdater, pollingUpdater, type ServerListUpdater } from './updaters';
