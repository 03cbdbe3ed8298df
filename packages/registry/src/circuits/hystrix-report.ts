import { isObject } from '@rollcall/core/collections';
import {
  amountOf,
  type CircuitReport,
  type InstanceReport,
  latencyBucketOf,
  sumTraffic,
  totalOf,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
} from '@rollcall/core/traffic';
import type { RegistryReads } from '../leases/catalog';
import type { HystrixMessage } from './stream-reader';

/** Hystrix gives percentiles, and each stands for the calls between it and the one before. */
const PERCENTILE_SHARES = { 50: 0.5, 90: 0.4, 99: 0.09, 100: 0.01 };

/** What the commands of a Java service tell, in the shape of a report. */
export function reportOfStream(messages: readonly HystrixMessage[], read: RegistryReads): InstanceReport {
  const commands = messages.filter(({ type }) => type === 'HystrixCommand');
  return {
    circuits: commands.map(circuitOf),
    traffic: commands.flatMap((command) => {
      const app = appCalledBy(command, read);
      return app ? sumTraffic('RollcallCalls', app, [trafficOf(command)]) : [];
    }),
  };
}

/** Undefined for a name that is neither an app nor a VIP. */
export function appNamed(name: unknown, read: RegistryReads): string | undefined {
  return typeof name === 'string' ? read.appsKnownAs(name)[0] : undefined;
}

/** Feign names a command's group after the service, and Zuul the command itself. */
export function appCalledBy(command: { name: string; group?: unknown }, read: RegistryReads): string | undefined {
  return appNamed(command.group, read) ?? appNamed(command.name, read);
}

function circuitOf(command: HystrixMessage): CircuitReport {
  const { name, group, latencyExecute } = command;
  return {
    name,
    group: typeof group === 'string' ? group.slice(0, 256) : undefined,
    isOpen: command.isCircuitBreakerOpen === true || command.propertyValue_circuitBreakerForceOpen === true,
    windowMs: windowMsOf(command),
    perSecond: (1000 * (amountOf(command.requestCount) + countOf(command, 'ShortCircuited'))) / windowMsOf(command),
    tried: amountOf(command.requestCount),
    errors: amountOf(command.errorCount),
    success: countOf(command, 'Success'),
    failure: countOf(command, 'Failure'),
    timeout: countOf(command, 'Timeout'),
    rejected: countOf(command, 'SemaphoreRejected', 'ThreadPoolRejected'),
    shortCircuited: countOf(command, 'ShortCircuited'),
    meanMs: amountOf(command.latencyExecute_mean),
    p99Ms: amountOf(isObject(latencyExecute) && latencyExecute['99']),
  };
}

function trafficOf(command: HystrixMessage): Partial<TrafficReport> {
  const count = (...names: string[]): number =>
    Math.round((countOf(command, ...names) * TRAFFIC_WINDOW_MS) / windowMsOf(command));
  const outcomes: TrafficReport['outcomes'] = [
    ['succeeded', count('Success', 'BadRequests')],
    ['failed', count('Failure')],
    ['timeout', count('Timeout')],
    ['shed', count('SemaphoreRejected', 'ThreadPoolRejected')],
    ['circuitOpen', count('ShortCircuited')],
  ];
  const ran = count('Success', 'BadRequests', 'Failure', 'Timeout');
  const percentiles = isObject(command.latencyExecute) ? command.latencyExecute : undefined;
  return {
    outcomes,
    perSecond: (1000 * totalOf(outcomes)) / TRAFFIC_WINDOW_MS,
    latency: Object.entries(percentiles ? PERCENTILE_SHARES : {}).map(([percentile, share]) => [
      latencyBucketOf(amountOf(percentiles?.[percentile])),
      share * ran,
    ]),
  };
}

function countOf(command: HystrixMessage, ...names: string[]): number {
  return names.reduce((sum, name) => sum + amountOf(command[`rollingCount${name}`]), 0);
}

function windowMsOf(command: HystrixMessage): number {
  return amountOf(command.propertyValue_metricsRollingStatisticalWindowInMilliseconds) || 10_000;
}
