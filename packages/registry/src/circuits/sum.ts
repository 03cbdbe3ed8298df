import { isObject } from '@rollcall/core/internal';
import type { HystrixMessage } from './stream-reader';

const MAX_GROUPS = 2_000;

export interface Report {
  readonly app: string;
  readonly message: HystrixMessage;
}

/** One command, over all the instances that report it. */
export interface CircuitSummary {
  name: string;
  /** The apps that make the call. */
  apps: string[];
  hosts: number;
  openHosts: number;
  /** With the calls that were short-circuited. */
  perSecond: number;
  /** Unlike Hystrix's figure, it counts short-circuited calls, or an open circuit would show none. */
  errorPercent: number;
  /** In the rolling window. */
  counts: Record<'success' | 'failure' | 'timeout' | 'rejected' | 'shortCircuited', number>;
  /** The mean over all calls, and the worst host's 99th percentile. */
  latencyMs: { mean: number; p99: number };
}

export function groupReports(reports: readonly Report[]): Report[][] {
  const groups = new Map<string, Report[]>();
  for (const report of reports) {
    const key = `${report.message.type} ${report.message.name}`;
    if (!groups.get(key)?.push(report) && groups.size < MAX_GROUPS) groups.set(key, [report]);
  }
  return [...groups.values()];
}

/** Turbine adds every number, percentages and latencies too. Its readers divide by `reportingHosts`. */
export function turbineMessage(group: readonly Report[], wallMs: number): object {
  const messages = group.map(({ message }) => message);
  return { ...sumFields(messages, true), currentTime: wallMs, reportingHosts: messages.length };
}

export function summarize(group: readonly Report[]): CircuitSummary {
  const messages = group.map(({ message }) => message);
  const sum = (valueOf: (message: HystrixMessage) => number): number =>
    messages.reduce((total, each) => total + valueOf(each), 0);
  const total = (field: string): number => sum((message) => numberOf(message[field]));
  const tried = total('requestCount');
  const refused = total('rollingCountShortCircuited');
  const windowSecs = (message: HystrixMessage): number =>
    (numberOf(message.propertyValue_metricsRollingStatisticalWindowInMilliseconds) || 10_000) / 1000;
  const p99Of = ({ latencyExecute }: HystrixMessage): number =>
    numberOf(isObject(latencyExecute) && latencyExecute['99']);
  return {
    name: messages[0]?.name ?? '',
    apps: [...new Set(group.map(({ app }) => app))].sort(),
    hosts: messages.length,
    openHosts: sum(({ isCircuitBreakerOpen, propertyValue_circuitBreakerForceOpen: isForced }) =>
      Number(isCircuitBreakerOpen === true || isForced === true),
    ),
    perSecond: sum(
      (message) =>
        (numberOf(message.requestCount) + numberOf(message.rollingCountShortCircuited)) / windowSecs(message),
    ),
    errorPercent: Math.min(100, (100 * (total('errorCount') + refused)) / (tried + refused || 1)),
    counts: {
      success: total('rollingCountSuccess'),
      failure: total('rollingCountFailure'),
      timeout: total('rollingCountTimeout'),
      rejected: total('rollingCountSemaphoreRejected') + total('rollingCountThreadPoolRejected'),
      shortCircuited: refused,
    },
    latencyMs: {
      mean:
        tried > 0
          ? sum((message) => numberOf(message.latencyExecute_mean) * numberOf(message.requestCount)) / tried
          : 0,
      p99: Math.max(...messages.map(p99Of)),
    },
  };
}

/** Only the first message's fields count, so that the sum is no larger than one message may be. */
function sumFields(objects: readonly Record<string, unknown>[], mayNest: boolean): Record<string, unknown> {
  const fields = Object.entries(objects[0] ?? {}).map(([name, first]): [string, unknown] => {
    const values = objects.map((object) => object[name]);
    if (typeof first === 'number')
      return [name, Math.round(values.reduce<number>((sum, value) => sum + numberOf(value), 0))];
    if (isObject(first)) return [name, mayNest ? sumFields(values.filter(isObject), false) : null];
    if (typeof first !== 'boolean') return [name, first];
    const trues = values.filter((value) => value === true).length;
    return [name, trues === 0 || trues === values.length ? first : `true:${trues},false:${values.length - trues}`];
  });
  return Object.fromEntries(fields);
}

function numberOf(value: unknown): number {
  return typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : 0;
}
