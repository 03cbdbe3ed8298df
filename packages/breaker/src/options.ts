import { layered } from '@rollcall/core/collections';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Pool } from './pool';

export const TUNING_OPTIONS = {
  /** How long a call may take, with any time in a pool's queue. The HTTP client and the gateway give theirs longer. */
  timeoutMs: option.durationOrFalse({
    default: 1_000,
    min: 1,
    key: 'execution.isolation.thread.timeoutInMilliseconds',
  }),
  /** `semaphore` refuses calls beyond `maxConcurrentCalls`; `pool` shares a limit and a queue. */
  isolation: option.choice(['semaphore', 'pool'], { default: 'semaphore' }),
  /** Calls at once under a semaphore. */
  maxConcurrentCalls: option.integer({
    default: 1_000,
    min: 1,
    key: 'execution.isolation.semaphore.maxConcurrentRequests',
  }),
  /** Places beyond that limit. A call gets one only if its caller holds fewer places than are then left in all. */
  spareCalls: option.integer({ default: 0 }),
  /** Breakers of one `Breakers` with the same key share a pool. Default: the group. */
  poolKey: option.text({ key: 'threadPoolKeyOverride' }),
  /** The circuit stays closed with fewer calls than this in the window. */
  volumeThreshold: option.integer({ default: 20, key: 'circuitBreaker.requestVolumeThreshold' }),
  /** The circuit opens when this share of the calls in the window have failed. */
  errorThresholdPercent: option.integer({ default: 50, max: 100, key: 'circuitBreaker.errorThresholdPercentage' }),
  /** How far back calls are counted. Changing it starts the counts afresh. */
  windowMs: option.duration({ default: 10_000, min: 1, key: 'metrics.rollingStats.timeInMilliseconds' }),
  /** How long the circuit stays open before a trial call. */
  sleepWindowMs: option.duration({ default: 5_000, min: 1, key: 'circuitBreaker.sleepWindowInMilliseconds' }),
  /** A trial that has not ended by then is followed by another. Default: none, or with no timeout the sleep window. */
  trialMs: option.duration({ min: 1 }),
  /** Whether calls that a full semaphore or pool refuses count as errors. */
  countRejections: option.flag({ default: true }),
  /** Refuses every call. It beats `forceClosed`. */
  forceOpen: option.flag({ default: false, key: 'circuitBreaker.forceOpen' }),
  /** Lets every call through. The timeout, the limits and the fallback still apply. */
  forceClosed: option.flag({ default: false, key: 'circuitBreaker.forceClosed' }),
  /** Whether a failed call runs its fallback. */
  fallbackEnabled: option.flag({ default: true, key: 'fallback.enabled' }),
  /** Fallbacks that may run at once. */
  maxConcurrentFallbacks: option.integer({
    default: 1_000,
    min: 1,
    key: 'fallback.isolation.semaphore.maxConcurrentRequests',
  }),
  /** Whether calls with one cache key share their outcome. */
  requestCacheEnabled: option.flag({ default: true, key: 'requestCache.enabled' }),
};

/** What can be changed while a breaker runs. `timeoutMs: false` means no timeout. */
export interface Tuning extends OptionsOf<typeof TUNING_OPTIONS> {}
export interface ResolvedTuning extends Resolved<typeof TUNING_OPTIONS> {}

export const BREAKER_OPTIONS = {
  /** For errors and metrics. */
  name: option.text({ required: true }),
  /** Default: the name. */
  group: option.text(),
  /** A pool to share with other breakers, without a `Breakers`. It implies `isolation: 'pool'`. */
  pool: option.value<Pool>(),
  /** Marks errors that are the caller's own, such as a 404. They count as nothing, and run no fallback. */
  isCallerError: option.value<(error: unknown) => boolean>({ default: () => false }),
  logger: option.logger,
  clock: option.clock,
  ...TUNING_OPTIONS,
};

export interface BreakerOptions extends OptionsOf<typeof BREAKER_OPTIONS> {}

/**
 * For the circuit that stands before a whole service, until someone tunes it. One endpoint or one caller must not take
 * the others down, so it opens only when nothing succeeds, soon tries again, and keeps places for those who hold few.
 */
export const UNTUNED_SERVICE: Tuning = {
  errorThresholdPercent: 100,
  sleepWindowMs: 1_000,
  trialMs: 500,
  spareCalls: TUNING_OPTIONS.maxConcurrentCalls.default,
};

export function resolveTuning(...layers: (Tuning | undefined)[]): ResolvedTuning {
  return resolveOptions('A breaker', TUNING_OPTIONS, layered<Tuning>({}, ...layers));
}
