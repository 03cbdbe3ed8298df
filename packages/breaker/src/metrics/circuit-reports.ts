import type { CircuitReport } from '@rollcall/core/traffic';
import type { Snapshot } from '../breakers';

/** What a registry is told of each circuit: a tenth of the size of Hystrix's message. */
export function circuitReports({ commands }: Snapshot): CircuitReport[] {
  return commands.map(({ name, group, state, tuning, health, counts, executionMs }) => ({
    name,
    group,
    isOpen: state !== 'closed' || tuning.forceOpen,
    windowMs: Math.round(tuning.windowMs),
    tried: health.calls,
    errors: health.errors,
    success: counts.success,
    failure: counts.failure,
    timeout: counts.timeout,
    rejected: counts.semaphoreRejected + counts.poolRejected,
    shortCircuited: counts.shortCircuited,
    meanMs: executionMs.mean,
    p99Ms: executionMs.percentiles[99],
  }));
}
