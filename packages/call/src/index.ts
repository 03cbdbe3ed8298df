// For Rollcall's other packages. Programs use `@rollcall/balancer`.
export { TryTrace } from './call-trace';
export type { CallSummary, Setback } from './call-record';
export { Call } from './call';
export { CallEngine, type ServerSource } from './engine';
export type { BodyState, CallPolicy, Exchange, Safety } from './exchange';
export { type CallOptions, execute, type Send } from './execution';
export { endingOf, isIdempotent, neverConnected, Overloaded, safetyOf } from './failures';
export type { FilterContext, ServerListFilter } from './filter';
export { type BalancerStats, identityOf, zoneKey, type ZoneStats } from './health/balancer-stats';
export { ServerPool } from './health/server-pool';
export type { ServerStats } from './health/server-stats';
export {
  type ConcurrencyOptions,
  type EjectionOptions,
  type HedgeOptions,
  layeredRetries,
  POLICY_OPTIONS,
  type RetryBudgetOptions,
  type RetryOptions,
  retryPolicyOf,
  RIBBON,
  type StallOptions,
  type TripOptions,
} from './options';
export { maxTriesOf } from './repetition';
export {
  DEFAULT_PLACEMENT,
  type IRule,
  type Placement,
  type RequestHints,
  type RuleContext,
  type RuleFunction,
  ruleOf,
} from './rule';
export type { Server } from './server';
