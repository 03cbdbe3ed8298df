import { type Clock, type Logger, type Random, RollcallError, systemClock } from '@rollcall/core';
import { layered, type OptionNames, requireRange, silentLogger, warnOfUnknown } from '@rollcall/core/internal';
import type { Registry } from 'prom-client';
import type { ServerListFilter } from './filters';
import type { IPing } from './pings';
import { type IRule, type RuleFunction, ruleOf } from './rules/rule';
import { zoneAvoidance } from './rules/zone-avoidance';
import type { ServerList } from './server-list';
import type { ServerListUpdater } from './updaters';

/** Ribbon's back-off for a server that cannot be reached, times out, or breaks off its replies. */
export interface TripOptions {
  /** Failures in a row. Default 3. */
  failures?: number;
  /** It doubles with each failed trial. Default 10,000. */
  firstMs?: number;
  /** Default 30,000. */
  maxMs?: number;
}

/** For a server that answers 5xx. At most half the servers are ejected, and never the last that works. */
export interface EjectionOptions {
  /** 5xx replies in a row. Default 5. */
  failures?: number;
  /** Each further ejection lasts this much longer. Default 30,000. */
  firstMs?: number;
  /** Default 300,000. */
  maxMs?: number;
}

/** For a server that hangs, or is far slower than the others. */
export interface StallOptions {
  /**
   * No shorter wait is held against a server. A safe request is rescued after twice this, and a server is set aside
   * after four to eight times this, at the soonest. Default 250.
   */
  afterMs?: number;
  /** How long it is set aside. That doubles with each failed trial. Default 10,000. */
  firstMs?: number;
  /** Default 30,000, or `firstMs` if that is longer. */
  maxMs?: number;
}

/** Also sends an idempotent request to a second server once it is slower than most. It counts as a retry. */
export interface HedgeOptions {
  /** Of the service's last 256 tries. Default 97, which sends about 3% of requests twice. */
  percentile?: number;
  /** No request is hedged sooner. Default 10. */
  minDelayMs?: number;
}

/** Refuses the calls that an overloaded service could only queue. */
export interface ConcurrencyOptions {
  /** A queue must add this much latency before calls are refused. It is then held to half of that. Default 500. */
  queueMs?: number;
  /** The limit is never lower. Default 4. */
  minCalls?: number;
}

export interface RetryOptions {
  /** More tries on each server before moving on. Default 0. */
  sameServer?: number;
  /** How many times to move on. Default: once, and up to ten times more for a request that never connected. */
  nextServer?: number;
  /** Replies that count as a failed try. Default: 503. */
  statuses?: readonly number[];
  /** Whether a 429 or a 5xx with `Retry-After` does too. Default true. */
  onRetryAfter?: boolean;
  /** The wait before the first retry, less up to half of it as jitter. Default 0. */
  backoffMs?: number;
  /** What each wait is multiplied by. Default 2. */
  backoffFactor?: number;
  /** Default 10,000. */
  maxBackoffMs?: number;
  /** A longer `Retry-After` ends the call instead. Default 10,000. */
  maxWaitMs?: number;
  /** Gives up on one try, so that another fits within the deadline. Default: none. */
  attemptTimeoutMs?: number;
}

export interface RetryBudgetOptions {
  /** Retries for each call of the last ten seconds. Default 0.2. */
  share?: number;
  /** On top of that. Default 10. */
  perSecond?: number;
}

export interface LoadBalancerOptions {
  /** The service's name, for messages. */
  name: string;
  /** Where the servers come from, such as `staticServerList` or `discoveryServerList`. */
  serverList: ServerList;
  /** Default: zone avoidance, which is round robin where there are no zones. */
  rule?: IRule | RuleFunction;
  /** Applied in order. */
  filters?: readonly ServerListFilter[];
  /** Default: none, and the list is consulted at every choice. */
  updater?: ServerListUpdater;
  /** Default: none, and every server is alive. */
  ping?: IPing | false;
  /** Default 30,000. */
  pingIntervalMs?: number;
  /** Default 2,000. */
  pingTimeoutMs?: number;
  /** Sets aside a server that cannot be reached. Default: on. */
  trip?: TripOptions | false;
  /** Sets aside a server that keeps answering 5xx. Default: on. */
  ejection?: EjectionOptions | false;
  /** Sets aside a server that hangs or is far slower than the others. Default: on. */
  stall?: StallOptions | false;
  /** How long a server that has passed its trial takes to get its full share back. Default 10,000. */
  recoveryMs?: number;
  /** Refuses the calls that an overloaded service could only queue. Default: on. */
  concurrency?: ConcurrencyOptions | false;
  /** Default: off. `{}` switches it on. */
  hedge?: HedgeOptions | false;
  /** `false` allows each call one try, and so no rescue or hedge either. */
  retry?: RetryOptions | false;
  /** Limits retries over all calls. Default: a fifth of the calls, and 10 a second. */
  retryBudget?: RetryBudgetOptions;
  /** A prom-client registry for `rollcall_balancer_*`, which balancers can share. Default: none. */
  metrics?: Registry;
  /** Default: nothing is logged. */
  logger?: Logger;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
  /** For tests. Default `Math.random`. */
  random?: Random;
}

export type RetryPolicy = Required<Omit<RetryOptions, 'nextServer' | 'attemptTimeoutMs'>> & RetryOptions;
export type ResolvedOptions = ReturnType<typeof resolveOptions>;

// prettier-ignore
const OPTION_NAMES: OptionNames<LoadBalancerOptions> = {
  name: 1, serverList: 1, rule: 1, filters: 1, updater: 1, ping: 1, pingIntervalMs: 1, pingTimeoutMs: 1, trip: 1,
  ejection: 1, stall: 1, recoveryMs: 1, concurrency: 1, hedge: 1, retry: 1, retryBudget: 1, metrics: 1, logger: 1,
  clock: 1, random: 1,
};

// prettier-ignore
const RETRY_OPTION_NAMES: OptionNames<RetryOptions> = {
  sameServer: 1, nextServer: 1, statuses: 1, onRetryAfter: 1, backoffMs: 1, backoffFactor: 1, maxBackoffMs: 1,
  maxWaitMs: 1, attemptTimeoutMs: 1,
};

const DEFAULT_RETRY: RetryPolicy = {
  sameServer: 0,
  statuses: [503],
  onRetryAfter: true,
  backoffMs: 0,
  backoffFactor: 2,
  maxBackoffMs: 10_000,
  maxWaitMs: 10_000,
};

export function resolveOptions(options: LoadBalancerOptions) {
  const { name, serverList, updater, ping, rule = zoneAvoidance(), filters = [] } = options;
  const { pingIntervalMs = 30_000, pingTimeoutMs = 2_000, recoveryMs = 10_000, metrics } = options;
  const { logger = silentLogger, clock = systemClock, random = Math.random } = options;
  const trip = tuning('trip', { failures: 3, firstMs: 10_000, maxMs: 30_000 }, options.trip);
  const ejection = tuning('ejection', { failures: 5, firstMs: 30_000, maxMs: 300_000 }, options.ejection);
  const retryBudget = layered({ share: 0.2, perSecond: 10 }, options.retryBudget);
  const maxMs = Math.max(30_000, Number(options.stall && options.stall.firstMs) || 0);
  const stall = strictTuning('stall', { afterMs: 250, firstMs: 10_000, maxMs }, options.stall);
  const concurrency = strictTuning('concurrency', { queueMs: 500, minCalls: 4 }, options.concurrency);
  const hedge = strictTuning('hedge', { percentile: 97, minDelayMs: 10 }, options.hedge ?? false);
  if (hedge) requireRange({ 'hedge.percentile': hedge.percentile }, 50, 100);
  for (const [group, amounts] of Object.entries({ trip, ejection, stall, concurrency, hedge }))
    if (amounts) requireRange(under(group, amounts), 1);
  requireRange({ pingIntervalMs, pingTimeoutMs }, 1);
  requireRange({ ...under('retryBudget', retryBudget), recoveryMs }, 0);
  if (metrics && typeof metrics.getSingleMetric !== 'function')
    throw new RollcallError('INVALID_OPTION', 'Set metrics to a Registry of prom-client, or leave it out.');
  const retry = resolveRetry(DEFAULT_RETRY, options.retry);
  warnOfUnknown('A balancer', options, OPTION_NAMES);
  warnOfUnknown("A balancer's retry", options.retry, RETRY_OPTION_NAMES);
  return {
    name,
    serverList,
    updater,
    ping: ping === false ? undefined : ping,
    rule: ruleOf(rule),
    filters,
    pingIntervalMs,
    pingTimeoutMs,
    trip,
    ejection,
    stall,
    recoveryMs,
    concurrency,
    hedge,
    metrics,
    retry,
    retryBudget,
    logger,
    clock,
    random,
  };
}

export function resolveRetry(base: RetryPolicy, overrides: RetryOptions | false | undefined): RetryPolicy {
  if (overrides === undefined) return base;
  const policy = layered(base, retryOptionsOf(overrides));
  const { sameServer, nextServer = 0, attemptTimeoutMs = 1 } = policy;
  const { backoffMs, backoffFactor, maxBackoffMs, maxWaitMs } = policy;
  requireRange({ sameServer, nextServer }, 0, 100);
  requireRange({ backoffMs, backoffFactor, maxBackoffMs, maxWaitMs }, 0);
  requireRange({ attemptTimeoutMs }, 1);
  return policy;
}

/** For those who add to a user's retry options, and must not lose a `false`. */
export function retryOptionsOf(given: RetryOptions | false | undefined): RetryOptions {
  return tuning<RetryOptions>('retry', {}, given) || { sameServer: 0, nextServer: 0 };
}

/** A group of options over its defaults, or `false` if it is switched off. */
function tuning<Group extends object>(name: string, defaults: Group, given?: Partial<Group> | false): Group | false {
  if (given === false) return false;
  if (['object', 'undefined', 'boolean'].includes(typeof given)) return layered(defaults, given);
  const message = `Set ${name} to an object of options, or to false to switch it off, not to ${JSON.stringify(given)}.`;
  throw new RollcallError('INVALID_OPTION', message);
}

/** The same, but it refuses fields that it does not know. */
function strictTuning<Group extends object>(
  name: string,
  defaults: Group,
  given?: Partial<Group> | false,
): Group | false {
  const group = tuning(name, defaults, given);
  const unknown = Object.keys(group).find((field) => !(field in defaults));
  if (unknown === undefined) return group;
  const known = Object.keys(defaults).join(', ');
  const message = `There is no option ${name}.${unknown}. It has ${known}, and "${name}: false" switches it off.`;
  throw new RollcallError('INVALID_OPTION', message);
}

function under(group: string, amounts: Record<string, number>): Record<string, number> {
  return Object.fromEntries(Object.entries(amounts).map(([field, amount]) => [`${group}.${field}`, amount]));
}
