import { type Clock, type Logger, type Random, systemClock } from '@rollcall/core';
import { layered, requireRange, silentLogger } from '@rollcall/core/internal';
import type { ServerListFilter } from './filters';
import type { IPing } from './pings';
import type { IRule } from './rules/rule';
import { zoneAvoidance } from './rules/zone-avoidance';
import type { ServerList } from './server-list';
import type { ServerListUpdater } from './updaters';

/** Ribbon's back-off for a server that cannot be reached, or that times out. */
export interface TripOptions {
  /** Failures in a row. Default 3. */
  failures?: number;
  /** It doubles with each further failure. Default 10,000. */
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
  serverList: ServerList;
  /** Default: zone avoidance, which is round robin where there are no zones. */
  rule?: IRule;
  /** Applied in order. */
  filters?: readonly ServerListFilter[];
  /** Default: none, and the list is consulted at every choice. */
  updater?: ServerListUpdater;
  /** Default: none, and every server is alive. */
  ping?: IPing;
  /** Default 30,000. */
  pingIntervalMs?: number;
  /** Default 2,000. */
  pingTimeoutMs?: number;
  trip?: TripOptions | false;
  ejection?: EjectionOptions | false;
  retry?: RetryOptions;
  retryBudget?: RetryBudgetOptions;
  logger?: Logger;
  clock?: Clock;
  random?: Random;
}

export type RetryPolicy = Required<Omit<RetryOptions, 'nextServer' | 'attemptTimeoutMs'>> & RetryOptions;
export type ResolvedOptions = ReturnType<typeof resolveOptions>;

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
  const { pingIntervalMs = 30_000, pingTimeoutMs = 2_000 } = options;
  const { logger = silentLogger, clock = systemClock, random = Math.random } = options;
  const trip = options.trip !== false && layered({ failures: 3, firstMs: 10_000, maxMs: 30_000 }, options.trip);
  const ejection =
    options.ejection !== false && layered({ failures: 5, firstMs: 30_000, maxMs: 300_000 }, options.ejection);
  const retryBudget = layered({ share: 0.2, perSecond: 10 }, options.retryBudget);
  for (const amounts of [trip, ejection, { pingIntervalMs, pingTimeoutMs }]) if (amounts) requireRange(amounts, 1);
  requireRange(retryBudget, 0);
  const retry = resolveRetry(DEFAULT_RETRY, options.retry);
  return {
    name,
    serverList,
    updater,
    ping,
    rule,
    filters,
    pingIntervalMs,
    pingTimeoutMs,
    trip,
    ejection,
    retry,
    retryBudget,
    logger,
    clock,
    random,
  };
}

/** Options that are frozen, as a route's are, need merging and checking only once. */
const resolvedRetries = new WeakMap<RetryOptions, { base: RetryPolicy; policy: RetryPolicy }>();

export function resolveRetry(base: RetryPolicy, overrides: RetryOptions | undefined): RetryPolicy {
  if (!overrides) return base;
  const known = resolvedRetries.get(overrides);
  if (known?.base === base) return known.policy;
  const policy = layered(base, overrides);
  const { sameServer, nextServer = 1, attemptTimeoutMs = 1 } = policy;
  const { backoffMs, backoffFactor, maxBackoffMs, maxWaitMs } = policy;
  requireRange({ sameServer, nextServer }, 0, 100);
  requireRange({ backoffMs, backoffFactor, maxBackoffMs, maxWaitMs }, 0);
  requireRange({ attemptTimeoutMs }, 1);
  if (Object.isFrozen(overrides)) resolvedRetries.set(overrides, { base, policy });
  return policy;
}
