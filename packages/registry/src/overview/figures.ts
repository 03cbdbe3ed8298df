import { ERRORS, latencyAt, type Outcome, totalOf, type TrafficReport, WITHOUT_REPLY } from '@rollcall/core/traffic';
import type { Traffic } from './types';

export function countOf({ outcomes }: Pick<Traffic, 'outcomes'>, wanted: readonly Outcome[]): number {
  return wanted.reduce((sum, outcome) => sum + (outcomes[outcome] ?? 0), 0);
}

export function trafficFrom(report: TrafficReport, isPartial: boolean): Traffic {
  const outcomes = Object.fromEntries(report.outcomes);
  const calls = totalOf(report.outcomes);
  return {
    perSecond: Math.round(10 * report.perSecond) / 10,
    calls,
    outcomes,
    errorPercent:
      calls > (outcomes.abandoned ?? 0) ? Math.ceil((1000 * countOf({ outcomes }, ERRORS)) / calls) / 10 : undefined,
    calmMs: report.calmMs,
    p50Ms: latencyAt(report, 0.5),
    p99Ms: latencyAt(report, 0.99),
    isPartial,
  };
}

/**
 * A service and its callers count the same replies, and either may miss some: a caller may not report, and an instance
 * may not be heard. So the replies are those of whichever saw more, and only the callers know of the calls with none.
 * A Hystrix command knows no status, and takes a 500 for a success, so it never outweighs the service's own errors.
 */
export function partsOfTraffic(own: TrafficReport, callers: TrafficReport): Partial<TrafficReport>[] {
  const outcomes = callers.outcomes.filter(([outcome]) => WITHOUT_REPLY.includes(outcome));
  const [all, withoutReply] = [totalOf(callers.outcomes), totalOf(outcomes)];
  const count = (report: TrafficReport, ...wanted: Outcome[]): number =>
    totalOf(report.outcomes.filter(([outcome]) => wanted.includes(outcome)));
  const hidesErrors = count(callers, 'succeeded') > 0 && count(own, '5xx') > count(callers, '5xx', 'failed');
  // The two windows do not end at quite the same moment.
  if (!hidesErrors && totalOf(own.outcomes) <= 1.2 * (all - withoutReply) + (all > 0 ? 2 : 0)) return [callers];
  return [own, { outcomes, calmMs: callers.calmMs, perSecond: (callers.perSecond * withoutReply) / (all || 1) }];
}
