export type { BalancerStats, ZoneStats } from '@rollcall/call';
export { metadataFilter, subset, zoneAffinity, zonePreference } from './filters';
export type { FilterContext, ServerListFilter } from '@rollcall/call';
export type { SubsetOptions, ZoneAffinityOptions } from './filters';
export { LoadBalancer } from './load-balancer';
export type {
  ConcurrencyOptions,
  EjectionOptions,
  HedgeOptions,
  RetryBudgetOptions,
  RetryOptions,
  StallOptions,
  TripOptions,
} from '@rollcall/call';
export type { LoadBalancerOptions } from './options';
export { alwaysAlive, discoveryPing, type IPing, urlPing, type UrlPingOptions } from './pings';
export { isIdempotent } from '@rollcall/call';
export type { CallOptions, Send } from '@rollcall/call';
export { consistentHash, type ConsistentHashOptions } from './rules/consistent-hash';
export { metadataWeights, type MetadataWeightsOptions } from './rules/metadata-weights';
export { peakEwma } from './rules/peak-ewma';
export type { IRule, RequestHints, RuleContext, RuleFunction } from '@rollcall/call';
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
export type { Server } from '@rollcall/call';
export type { ServerAddress } from './server-addresses';
export { discoveryServerList, type ServerList, staticServerList } from './server-list';
export type { ServerStats } from '@rollcall/call';
export { balancerOptionsFrom, type RibbonOptions } from './settings';
export { notificationUpdater, pollingUpdater, type ServerListUpdater } from './updaters';
