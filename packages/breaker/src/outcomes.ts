/** How a call ended. Only the first five count towards the circuit. */
export const OUTCOMES = [
  'success',
  'failure',
  'timeout',
  'semaphoreRejected',
  'poolRejected',
  'shortCircuited',
  'callerError',
  'cancelled',
  'fromCache',
] as const;

export const FALLBACK_OUTCOMES = ['fallbackSuccess', 'fallbackFailure', 'fallbackRejected', 'fallbackMissing'] as const;

export type Outcome = (typeof OUTCOMES)[number];
export type FallbackOutcome = (typeof FALLBACK_OUTCOMES)[number];

export type CircuitState = 'closed' | 'open' | 'half-open';

/** Execution hooks. One that throws is logged, and changes nothing about the call. */
export interface BreakerEvents {
  /** The action is about to run. */
  start: { name: string };
  /** `executionMs` is there if the action ran, and leaves out the time in a queue. */
  outcome: { name: string; outcome: Outcome; executionMs?: number; error?: unknown };
  /** `errors` are the fallbacks' own. */
  fallback: { name: string; outcome: FallbackOutcome; cause: unknown; errors: readonly unknown[] };
  state: { name: string; state: CircuitState };
}
