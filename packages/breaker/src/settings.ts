import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { prefixed, readLayers } from '@rollcall/core/internal';
import type { BreakerSettings } from './breakers';
import type { Tuning } from './options';
import type { PoolTuning } from './pool';

// prettier-ignore
export const COMMAND_SETTINGS = {
  timeoutMs: { key: 'execution.isolation.thread.timeoutInMilliseconds', type: 'duration', min: 1, about: 'Default 1s; 10s in the HTTP client, and 30s in the gateway.' },
  hasTimeout: { key: 'execution.timeout.enabled', type: 'boolean', about: 'Default true.' },
  strategy: { key: 'execution.isolation.strategy', type: 'choice', choices: ['THREAD', 'SEMAPHORE'], about: '`THREAD` is a pool. Default `SEMAPHORE`, unless any `hystrix.threadpool` key is set.' },
  maxConcurrentCalls: { key: 'execution.isolation.semaphore.maxConcurrentRequests', type: 'integer', min: 1, about: 'Default 1,000.' },
  poolKey: { key: 'threadPoolKeyOverride', type: 'text', about: 'Default: the group.' },
  hasCircuit: { key: 'circuitBreaker.enabled', type: 'boolean', about: 'False is the same as `forceClosed`.' },
  volumeThreshold: { key: 'circuitBreaker.requestVolumeThreshold', type: 'integer', about: 'Default 20.' },
  errorThresholdPercent: { key: 'circuitBreaker.errorThresholdPercentage', type: 'integer', max: 100, about: 'Default 50.' },
  sleepWindowMs: { key: 'circuitBreaker.sleepWindowInMilliseconds', type: 'duration', min: 1, about: 'Default 5s.' },
  forceOpen: { key: 'circuitBreaker.forceOpen', type: 'boolean', about: 'Default false.' },
  forceClosed: { key: 'circuitBreaker.forceClosed', type: 'boolean', about: 'Default false.' },
  windowMs: { key: 'metrics.rollingStats.timeInMilliseconds', type: 'duration', min: 1, about: 'Default 10s.' },
  fallbackEnabled: { key: 'fallback.enabled', type: 'boolean', about: 'Default true.' },
  maxConcurrentFallbacks: { key: 'fallback.isolation.semaphore.maxConcurrentRequests', type: 'integer', min: 1, about: 'Default 1,000.' },
  requestCacheEnabled: { key: 'requestCache.enabled', type: 'boolean', about: 'Default true.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const POOL_SETTINGS = {
  coreSize: { key: 'coreSize', type: 'integer', min: 1, about: 'Calls at once. Default 1,000.' },
  maximumSize: { key: 'maximumSize', type: 'integer', min: 1, about: 'Used instead, with the next key.' },
  mayDiverge: { key: 'allowMaximumSizeToDivergeFromCoreSize', type: 'boolean', about: 'Default false.' },
  maxQueueSize: { key: 'maxQueueSize', type: 'integer', min: -1, about: 'Default -1, for no queue.' },
  rejectAt: { key: 'queueSizeRejectionThreshold', type: 'integer', about: 'Also bounds the queue. Default 5.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const COLLAPSER_SETTINGS = {
  delayMs: { key: 'timerDelayInMilliseconds', type: 'duration', about: 'Default 10ms.' },
  maxBatchSize: { key: 'maxRequestsInBatch', type: 'integer', min: 1, about: 'Default 1,000.' },
} as const satisfies SettingsSchema;

/** Turns `hystrix.*` into what `Breakers` takes, at the start or in `configure`. */
export function breakerSettingsFrom(settings: SettingsReader): BreakerSettings {
  const each = <Tuned>(kind: string, read: (own: string, all: string) => Tuned): Record<string, Tuned> => {
    const names = settings.names(`hystrix.${kind}`);
    return Object.fromEntries(
      names.map((name) => [name, read(`hystrix.${kind}[${name}]`, `hystrix.${kind}[default]`)]),
    );
  };
  const commands = each('command', (own, all) => commandTuning(settings, own, all));
  const pools = each('threadpool', (own, all) => poolTuning(settings, own, all));
  // Hystrix isolates by thread unless told otherwise, so a file that sizes pools expects them to be used.
  if (Object.keys(pools).length > 0)
    commands.default = { ...commands.default, isolation: commands.default?.isolation ?? 'pool' };
  return { commands, pools, collapsers: each('collapser', (own) => settings.read(prefixed(own, COLLAPSER_SETTINGS))) };
}

function commandTuning(settings: SettingsReader, own: string, all: string): Tuning {
  const { hasTimeout, hasCircuit, strategy, ...same } = settings.read(prefixed(own, COMMAND_SETTINGS));
  // Two of Hystrix's keys make one of ours, and either may come from the default.
  const merged = readLayers(settings, COMMAND_SETTINGS, [all, own]);
  const isOffByDefault = settings.read(prefixed(all, COMMAND_SETTINGS)).hasTimeout === false;
  const tuning: Tuning = { ...same, isolation: strategy && (strategy === 'THREAD' ? 'pool' : 'semaphore') };
  if ((hasTimeout ?? same.timeoutMs) !== undefined) {
    tuning.timeoutMs = merged.hasTimeout !== false && (merged.timeoutMs ?? (isOffByDefault ? 1_000 : undefined));
  }
  if ((hasCircuit ?? same.forceClosed) !== undefined)
    tuning.forceClosed = merged.hasCircuit === false || merged.forceClosed === true;
  return tuning;
}

function poolTuning(settings: SettingsReader, own: string, all: string): PoolTuning {
  const {
    coreSize,
    maximumSize = 0,
    mayDiverge,
    maxQueueSize,
    rejectAt = 5,
  } = readLayers(settings, POOL_SETTINGS, [all, own]);
  return {
    size: mayDiverge && maximumSize > (coreSize ?? 0) ? maximumSize : coreSize,
    maxQueue: maxQueueSize && Math.max(0, Math.min(maxQueueSize, rejectAt)),
  };
}
