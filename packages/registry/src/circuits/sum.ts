import { isObject } from '@rollcall/core/collections';
import { amountOf, TRAFFIC_WINDOW_MS } from '@rollcall/core/traffic';
import type { InstanceReport } from './instance-streams';
import type { HystrixMessage } from './stream-reader';

const MAX_GROUPS = 2_000;

interface Report {
  readonly app: string;
  readonly message: HystrixMessage;
  /** The 5xx replies that the command took for successes. */
  readonly uncounted: number;
}

/** One command, over all the instances that report it. */
export interface CircuitSummary {
  name: string;
  /** Often the service that is called. */
  group?: string;
  /** The apps that make the call. */
  apps: string[];
  hosts: number;
  openHosts: number;
  /** With the calls that were short-circuited. */
  perSecond: number;
  /** Unlike Hystrix's figure, it counts short-circuited calls, or an open circuit would show none, and `serverErrors`. */
  errorPercent: number;
  /** In the rolling window. */
  counts: Record<'success' | 'failure' | 'timeout' | 'rejected' | 'shortCircuited', number>;
  /** 5xx replies that do not count against the circuit. They are no part of `counts.success`. */
  serverErrors?: number;
  /** The mean over all calls, and the worst host's 99th percentile. */
  latencyMs: { mean: number; p99: number };
}

/** By command, pool or collapser. */
export function groupReports(streams: readonly InstanceReport[]): Report[][] {
  const groups = new Map<string, Report[]>();
  for (const { app, messages, traffic } of streams) {
    const uncounted = new Map(traffic.flatMap((report) => report.uncounted));
    for (const message of messages) {
      const key = `${message.type} ${message.name}`;
      const inWindow = Math.round(((uncounted.get(message.name) ?? 0) * windowMsOf(message)) / TRAFFIC_WINDOW_MS);
      const report = { app, message, uncounted: Math.min(inWindow, amountOf(message.rollingCountSuccess)) };
      if (!groups.get(key)?.push(report) && groups.size < MAX_GROUPS) groups.set(key, [report]);
    }
  }
  return [...groups.values()];
}

export function summarizeCircuits(streams: readonly InstanceReport[]): CircuitSummary[] {
  return groupReports(streams)
    .filter(([first]) => first?.message.type === 'HystrixCommand')
    .map(summarize);
}

export function windowMsOf(message: HystrixMessage): number {
  return amountOf(message.propertyValue_metricsRollingStatisticalWindowInMilliseconds) || 10_000;
}

/** Turbine adds every number, percentages and latencies too. Its readers divide by `reportingHosts`. */
export function turbineMessage(group: readonly Report[], wallMs: number): object {
  const messages = group.map(({ message }) => message);
  return { ...sumFields(messages, true), currentTime: wallMs, reportingHosts: messages.length };
}

function summarize(group: readonly Report[]): CircuitSummary {
  const messages = group.map(({ message }) => message);
  const sum = (valueOf: (message: HystrixMessage) => number): number =>
    messages.reduce((total, each) => total + valueOf(each), 0);
  const total = (field: string): number => sum((message) => amountOf(message[field]));
  const tried = total('requestCount');
  const refused = total('rollingCountShortCircuited');
  const serverErrors = group.reduce((all, { uncounted }) => all + uncounted, 0);
  const groupName = messages[0]?.group;
  const p99Of = ({ latencyExecute }: HystrixMessage): number =>
    amountOf(isObject(latencyExecute) && latencyExecute['99']);
  return {
    name: messages[0]?.name ?? '',
    group: typeof groupName === 'string' ? groupName.slice(0, 256) : undefined,
    apps: [...new Set(group.map(({ app }) => app))].sort(),
    hosts: messages.length,
    openHosts: sum(({ isCircuitBreakerOpen, propertyValue_circuitBreakerForceOpen: isForced }) =>
      Number(isCircuitBreakerOpen === true || isForced === true),
    ),
    perSecond: sum(
      (message) =>
        (amountOf(message.requestCount) + amountOf(message.rollingCountShortCircuited)) / (windowMsOf(message) / 1000),
    ),
    errorPercent: Math.min(100, (100 * (total('errorCount') + refused + serverErrors)) / (tried + refused || 1)),
    counts: {
      success: total('rollingCountSuccess') - serverErrors,
      failure: total('rollingCountFailure'),
      timeout: total('rollingCountTimeout'),
      rejected: total('rollingCountSemaphoreRejected') + total('rollingCountThreadPoolRejected'),
      shortCircuited: refused,
    },
    serverErrors,
    latencyMs: {
      mean:
        tried > 0
          ? sum((message) => amountOf(message.latencyExecute_mean) * amountOf(message.requestCount)) / tried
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
      return [name, Math.round(values.reduce<number>((sum, value) => sum + amountOf(value), 0))];
    if (isObject(first)) return [name, mayNest ? sumFields(values.filter(isObject), false) : null];
    if (typeof first !== 'boolean') return [name, first];
    const trues = values.filter((value) => value === true).length;
    return [name, trues === 0 || trues === values.length ? first : `true:${trues},false:${values.length - trues}`];
  });
  return Object.fromEntries(fields);
}
