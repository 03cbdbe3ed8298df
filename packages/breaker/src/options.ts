import { type Clock, requireRange, systemClock } from '@rollcall/core';

export interface BreakerOptions {
  name: string;
  /** Default 1,000. */
  timeoutMs?: number;
  /** Calls at once. Default 1,000. */
  maxConcurrentCalls?: number;
  /** The circuit stays closed with fewer calls than this in the window. Default 20. */
  volumeThreshold?: number;
  /** Default 50. */
  errorThresholdPercent?: number;
  /** How far back calls are counted. Default 10,000. */
  windowMs?: number;
  /** How long the circuit stays open before a trial call. Default 5,000. */
  sleepWindowMs?: number;
  /** Marks errors that are the caller's own, such as a 404. They neither open the circuit nor run the fallback. */
  isCallerError?: (error: unknown) => boolean;
  clock?: Clock;
}

export function resolveOptions({
  name,
  timeoutMs = 1_000,
  maxConcurrentCalls = 1_000,
  volumeThreshold = 20,
  errorThresholdPercent = 50,
  windowMs = 10_000,
  sleepWindowMs = 5_000,
  isCallerError = () => false,
  clock = systemClock,
}: BreakerOptions): Required<BreakerOptions> {
  const amounts = { timeoutMs, maxConcurrentCalls, volumeThreshold, windowMs, sleepWindowMs };
  requireRange(amounts, 1);
  requireRange({ errorThresholdPercent }, 1, 100);
  return { name, ...amounts, errorThresholdPercent, isCallerError, clock };
}
