export type { Action } from './action-run';
export { Breaker, type BreakerSnapshot, type RunOptions } from './breaker';
export { type Baseline, Breakers, type BreakerSettings, type BreakersOptions } from './breakers';
export { type Answers, Collapser, type CollapserOptions, type CollapserTuning } from './collapser';
export type { Fallback } from './fallbacks';
export { HystrixStream, type HystrixStreamOptions } from './metrics/hystrix-stream';
export { publishBreakerMetrics } from './metrics/prometheus';
export type { BreakerOptions, Tuning } from './options';
export type { BreakerEvents, CircuitState, FallbackOutcome, Outcome } from './outcomes';
export { Pool, type PoolOptions, type PoolTuning } from './pool';
export { breakerSettingsFrom } from './settings';
// A program that uses the breaker alone still needs these for the request cache.
export { requestScope, runInRequestScope } from '@rollcall/core';
