import { grouped } from '@rollcall/core/collections';
import { mapInSlices } from '@rollcall/core/time';
import type { CircuitReport } from '@rollcall/core/traffic';
import type { Breaker } from '../breaker';
import type { Breakers } from '../breakers';

const AMOUNTS = [
  'perSecond',
  'tried',
  'errors',
  'success',
  'failure',
  'timeout',
  'rejected',
  'shortCircuited',
] as const;

/** What a registry is told of each circuit, which is much less than Hystrix's message has. */
export function circuitReports(breakers: Breakers): Promise<CircuitReport[]> {
  return mapInSlices(breakers.allCommands(), reportOf);
}

/** The circuits of several workers as those of one program. One is open if it is open in any. */
export function combineCircuitReports(reports: readonly CircuitReport[]): CircuitReport[] {
  return Array.from(grouped(reports, ({ name }) => name).values(), (group) => group.reduce(joined));
}

function joined(a: CircuitReport, b: CircuitReport): CircuitReport {
  const meanMs = (a.meanMs * a.tried + b.meanMs * b.tried) / (a.tried + b.tried || 1);
  const both = { ...a, isOpen: a.isOpen || b.isOpen, meanMs, p99Ms: Math.max(a.p99Ms, b.p99Ms) };
  for (const amount of AMOUNTS) both[amount] += b[amount];
  return both;
}

function reportOf(breaker: Breaker): CircuitReport {
  const { name, group, state, tuning, health, counts, executionMs } = breaker.snapshot();
  const { metrics, clock } = breaker.command;
  return {
    name,
    group,
    isOpen: state !== 'closed' || tuning.forceOpen,
    windowMs: Math.round(tuning.windowMs),
    perSecond: metrics.perSecond(clock.monotonicMs()),
    tried: health.calls,
    errors: health.errors,
    success: counts.success,
    failure: counts.failure,
    timeout: counts.timeout,
    rejected: counts.semaphoreRejected + counts.poolRejected,
    shortCircuited: counts.shortCircuited,
    meanMs: executionMs.mean,
    p99Ms: executionMs.percentiles[99],
  };
}
