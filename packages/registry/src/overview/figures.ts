import { isObject } from '@rollcall/core/collections';
import {
  amountOf,
  latencyAt,
  latencyBucketOf,
  type Outcome,
  totalOf,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
} from '@rollcall/core/traffic';
import type { HystrixMessage } from '../circuits/stream-reader';
import { windowMsOf } from '../circuits/sum';
import type { Traffic } from './types';

/** Calls that the service has no count of. */
const WITHOUT_REPLY: readonly Outcome[] = ['timeout', 'unanswered', 'noReply', 'noInstance', 'circuitOpen', 'shed'];
export const ERRORS: readonly Outcome[] = ['5xx', 'failed', ...WITHOUT_REPLY];
/** Hystrix gives percentiles, and each stands for the calls between it and the one before. */
const PERCENTILE_SHARES = { 50: 0.5, 90: 0.4, 99: 0.09, 100: 0.01 };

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
  return [own, { outcomes, perSecond: (callers.perSecond * withoutReply) / (all || 1) }];
}

/** What a command of a Java service, or of an earlier release, tells of its calls. */
export function trafficOfCommand(message: HystrixMessage): Partial<TrafficReport> {
  const count = (...names: string[]): number => {
    const inWindow = names.reduce((sum, name) => sum + amountOf(message[`rollingCount${name}`]), 0);
    return Math.round((inWindow * TRAFFIC_WINDOW_MS) / windowMsOf(message));
  };
  const outcomes: TrafficReport['outcomes'] = [
    ['succeeded', count('Success', 'BadRequests')],
    ['failed', count('Failure')],
    ['timeout', count('Timeout')],
    ['shed', count('SemaphoreRejected', 'ThreadPoolRejected')],
    ['circuitOpen', count('ShortCircuited')],
  ];
  const ran = count('Success', 'BadRequests', 'Failure', 'Timeout');
  const percentiles = isObject(message.latencyExecute) ? message.latencyExecute : undefined;
  return {
    outcomes,
    perSecond: (1000 * totalOf(outcomes)) / TRAFFIC_WINDOW_MS,
    latency: Object.entries(percentiles ? PERCENTILE_SHARES : {}).map(([percentile, share]) => [
      latencyBucketOf(amountOf(percentiles?.[percentile])),
      share * ran,
    ]),
  };
}
