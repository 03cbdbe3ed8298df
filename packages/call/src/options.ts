import type { TrafficBook } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Registry } from 'prom-client';
import type { ServerListFilter } from './filter';
import type { IRule } from './rule';

/** What stands in front of Ribbon's keys. */
export const RIBBON = '[<client>.]ribbon';
const OWN = 'rollcall.balancer[<client>]';

export const TRIP_OPTIONS = {
  /**
   * Failures in a row that set an instance aside, whatever its siblings do. Default: 3 that never connect, and any others
   * are compared with those of the siblings.
   */
  failures: option.integer({ min: 1, key: 'connectionFailureCountThreshold' }),
  /** How long it is set aside. That doubles with each failed trial. */
  firstMs: option.duration({ default: 10_000, min: 1, key: 'circuitTripTimeoutFactorSeconds', inSeconds: true }),
  /** The longest that it is set aside. */
  maxMs: option.duration({ default: 30_000, min: 1, key: 'circuitTripMaxTimeoutSeconds', inSeconds: true }),
};

/** Ribbon's back-off for a server that cannot be reached, times out, or breaks off its replies. */
export interface TripOptions extends OptionsOf<typeof TRIP_OPTIONS> {}

export const EJECTION_OPTIONS = {
  /** 5xx replies in a row that set an instance aside, whatever its siblings do. Default: no number; its share of 5xx is compared with theirs. */
  failures: option.integer({ min: 1, key: 'failures' }),
  /** How long it is set aside. Each further time lasts this much longer. */
  firstMs: option.duration({ default: 30_000, min: 1, key: 'set-aside-for' }),
  /** The longest that it is set aside. */
  maxMs: option.duration({ default: 300_000, min: 1, key: 'set-aside-at-most' }),
};

/** For a server that answers 5xx. At most half the servers are ejected, and never the last that works. */
export interface EjectionOptions extends OptionsOf<typeof EJECTION_OPTIONS> {}

export const STALL_OPTIONS = {
  /**
   * The wait from which a try is late. A safe request is rescued after twice this time at the soonest. An instance that
   * pauses for less than eight times this time is not set aside.
   */
  afterMs: option.duration({ default: 250, min: 1, key: 'after' }),
  /** How long it is set aside. That doubles with each failed trial. */
  firstMs: option.duration({ default: 10_000, min: 1, key: 'set-aside-for' }),
  /** The longest that it is set aside. Default: 30 s, or the first time if that is longer. */
  maxMs: option.duration({ min: 1, key: 'set-aside-at-most' }),
};

/** For a server that hangs, or is far slower than the others. */
export interface StallOptions extends OptionsOf<typeof STALL_OPTIONS> {}

export const HEDGE_OPTIONS = {
  /** How slow a request must be, among the service's last 256 tries. At 97, about 3% of requests are sent twice. */
  percentile: option.number({ default: 97, min: 50, max: 100, key: 'percentile' }),
  /** No request is hedged sooner. */
  minDelayMs: option.duration({ default: 10, min: 1, key: 'min-delay' }),
};

/** Also sends an idempotent request to a second server once it is slower than most. It counts as a retry. */
export interface HedgeOptions extends OptionsOf<typeof HEDGE_OPTIONS> {}

export const CONCURRENCY_OPTIONS = {
  /** A queue must add this much latency before calls are refused. It is then held to half of that. */
  queueMs: option.duration({ default: 500, min: 1, key: 'queue-time' }),
  /** The limit is never lower. */
  minCalls: option.integer({ default: 4, min: 1, key: 'min-calls' }),
};

/** Refuses the calls that an overloaded service could only queue. */
export interface ConcurrencyOptions extends OptionsOf<typeof CONCURRENCY_OPTIONS> {}

export const RETRY_OPTIONS = {
  /** More tries on each server before moving on. */
  sameServer: option.integer({ default: 0, max: 100, key: 'MaxAutoRetries' }),
  /** How many times to move on. Default: once, and up to ten times more for a request that never connected. */
  nextServer: option.integer({ max: 100, key: 'MaxAutoRetriesNextServer' }),
  /** Replies that count as a failed try. */
  statuses: option.value<readonly number[]>({ default: [503] }),
  /** Whether a 429 or a 5xx with `Retry-After` does too. */
  onRetryAfter: option.flag({ default: true }),
  /** The wait before the first retry, less up to half of it as jitter. */
  backoffMs: option.duration({ default: 0 }),
  /** What each wait is multiplied by. */
  backoffFactor: option.number({ default: 2 }),
  /** The longest of those waits. */
  maxBackoffMs: option.duration({ default: 10_000 }),
  /** A longer `Retry-After` ends the call instead. */
  maxWaitMs: option.duration({ default: 10_000 }),
  /** Gives up on one try, so that another fits within the deadline. Default: none. */
  attemptTimeoutMs: option.duration({ min: 1 }),
};

export interface RetryOptions extends OptionsOf<typeof RETRY_OPTIONS> {}
export interface RetryPolicy extends Resolved<typeof RETRY_OPTIONS> {}

export const RETRY_BUDGET_OPTIONS = {
  /** Retries allowed for each call of the last ten seconds. */
  share: option.number({ default: 0.2, key: 'share' }),
  /** Retries allowed each second, on top of the share of calls. */
  perSecond: option.number({ default: 10, key: 'per-second' }),
};

export interface RetryBudgetOptions extends OptionsOf<typeof RETRY_BUDGET_OPTIONS> {}

export const POLICY_OPTIONS = {
  /** Sets aside an instance that cannot be reached. */
  trip: option.switchable<TripOptions, Resolved<typeof TRIP_OPTIONS>>(TRIP_OPTIONS, {
    isOn: true,
    key: 'niws.loadbalancer.<client>',
  }),
  /** Sets aside an instance that answers 5xx more often than the others. */
  ejection: option.switchable<EjectionOptions, Resolved<typeof EJECTION_OPTIONS>>(EJECTION_OPTIONS, {
    isOn: true,
    key: `${OWN}.ejection`,
  }),
  /** Sets aside an instance that hangs or is far slower than the others, and rescues safe requests from it. */
  stall: option.switchable<StallOptions, Resolved<typeof STALL_OPTIONS>>(STALL_OPTIONS, {
    isOn: true,
    key: `${OWN}.stall`,
  }),
  /** How long an instance that has passed its trial takes to get its full share back. */
  recoveryMs: option.duration({ default: 10_000, key: `${OWN}.recovery` }),
  /** Refuses the calls that an overloaded service could only queue. */
  concurrency: option.switchable<ConcurrencyOptions>(CONCURRENCY_OPTIONS, { isOn: true, key: `${OWN}.concurrency` }),
  /** Also sends a slow idempotent request to a second instance. Any of its options switches it on, as does `{}` in code. */
  hedge: option.switchable<HedgeOptions>(HEDGE_OPTIONS, { isOn: false, key: `${OWN}.hedge` }),
  /** `false` allows each call one try, and so no rescue or hedge either. */
  retry: option.nested<RetryOptions | false>(RETRY_OPTIONS, { key: RIBBON, mayBeFalse: true }),
  /** Limits retries over all calls. */
  retryBudget: option.group<RetryBudgetOptions>(RETRY_BUDGET_OPTIONS, { key: `${OWN}.retry-budget` }),
  /** A prom-client registry for `rollcall_balancer_*`, which balancers can share. Default: none. */
  metrics: option.value<Registry>(),
  logger: option.logger,
  clock: option.clock,
  random: option.random,
};

export interface EngineOptions extends Resolved<typeof POLICY_OPTIONS> {
  /** The service's name. */
  name: string;
  rule: IRule;
  filters: readonly ServerListFilter[];
  traffic: TrafficBook;
}

/** Later layers win. One that is `false` allows a single try. */
export function layeredRetries(...layers: (RetryOptions | false | undefined)[]): RetryOptions {
  return layered<RetryOptions>(
    {},
    ...layers.map((layer) => (layer === false ? { sameServer: 0, nextServer: 0 } : layer)),
  );
}

export function retryPolicyOf(...layers: (RetryOptions | false | undefined)[]): RetryPolicy {
  return resolveOptions('A retry', RETRY_OPTIONS, layeredRetries(...layers));
}
