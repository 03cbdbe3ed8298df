import { type Clock, type Logger, RollcallError } from '@rollcall/core';
import { layered, type OptionNames, requireRange } from '@rollcall/core/internal';
import type { Pool } from './pool';

/** What can be changed while a breaker runs. */
export interface Tuning {
  /** Time in a pool's queue counts. False for none. Default 1,000. */
  timeoutMs?: number | false;
  /** `semaphore` refuses calls beyond `maxConcurrentCalls`; `pool` shares a limit and a queue. Default `semaphore`. */
  isolation?: 'semaphore' | 'pool';
  /** Default 1,000. */
  maxConcurrentCalls?: number;
  /** Breakers of one `Breakers` with the same key share a pool. Default: the group. */
  poolKey?: string;
  /** The circuit stays closed with fewer calls than this in the window. Default 20. */
  volumeThreshold?: number;
  /** Default 50. */
  errorThresholdPercent?: number;
  /** How far back calls are counted. Changing it starts the counts afresh. Default 10,000. */
  windowMs?: number;
  /** How long the circuit stays open before a trial call. Default 5,000. */
  sleepWindowMs?: number;
  /** Whether calls that a full semaphore or pool refuses count as errors. Default true. */
  countRejections?: boolean;
  /** Refuses every call. It beats `forceClosed`. Default false. */
  forceOpen?: boolean;
  /** Lets every call through. The timeout, the limits and the fallback still apply. Default false. */
  forceClosed?: boolean;
  /** Default true. */
  fallbackEnabled?: boolean;
  /** Default 1,000. */
  maxConcurrentFallbacks?: number;
  /** Default true. */
  requestCacheEnabled?: boolean;
}

export interface BreakerOptions extends Tuning {
  /** For errors and metrics. */
  name: string;
  /** Default: the name. */
  group?: string;
  /** A pool to share with other breakers, without a `Breakers`. It implies `isolation: 'pool'`. */
  pool?: Pool;
  /** Marks errors that are the caller's own, such as a 404. They count as nothing, and run no fallback. */
  isCallerError?: (error: unknown) => boolean;
  /** Told when the circuit opens and closes, and of hooks that throw. */
  logger?: Logger;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
}

export type ResolvedTuning = Required<Omit<Tuning, 'poolKey'>> & Tuning;

// prettier-ignore
export const TUNING_NAMES: OptionNames<Tuning> = {
  timeoutMs: 1, isolation: 1, maxConcurrentCalls: 1, poolKey: 1, volumeThreshold: 1, errorThresholdPercent: 1,
  windowMs: 1, sleepWindowMs: 1, countRejections: 1, forceOpen: 1, forceClosed: 1, fallbackEnabled: 1,
  maxConcurrentFallbacks: 1, requestCacheEnabled: 1,
};

const DEFAULTS: ResolvedTuning = {
  timeoutMs: 1_000,
  isolation: 'semaphore',
  maxConcurrentCalls: 1_000,
  volumeThreshold: 20,
  errorThresholdPercent: 50,
  windowMs: 10_000,
  sleepWindowMs: 5_000,
  countRejections: true,
  forceOpen: false,
  forceClosed: false,
  fallbackEnabled: true,
  maxConcurrentFallbacks: 1_000,
  requestCacheEnabled: true,
};

export function resolveTuning(...layers: (Tuning | undefined)[]): ResolvedTuning {
  const tuning = layered(DEFAULTS, ...layers);
  const { timeoutMs, maxConcurrentCalls, volumeThreshold, windowMs, sleepWindowMs, maxConcurrentFallbacks } = tuning;
  requireRange({ maxConcurrentCalls, windowMs, sleepWindowMs, maxConcurrentFallbacks }, 1);
  requireRange({ volumeThreshold }, 0);
  requireRange({ errorThresholdPercent: tuning.errorThresholdPercent }, 0, 100);
  if (timeoutMs !== false) requireRange({ timeoutMs }, 1);
  if (!['semaphore', 'pool'].includes(tuning.isolation)) {
    throw new RollcallError('INVALID_OPTION', 'Set isolation to semaphore or pool.');
  }
  return tuning;
}
