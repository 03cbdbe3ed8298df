import type { SettingsReader, SettingsSchema } from '@rollcall/core';
import { readOptions } from '@rollcall/core/options';
import { prefixed, readLayers } from '@rollcall/core/settings';
import type { BreakerSettings } from './breakers';
import { COLLAPSER_TUNING_OPTIONS } from './collapser';
import { resolveTuning, type Tuning, TUNING_OPTIONS } from './options';
import { POOL_TUNING_OPTIONS, type PoolTuning } from './pool';

// prettier-ignore
export const COMMAND_SETTINGS = {
  hasTimeout: { key: 'execution.timeout.enabled', type: 'boolean', about: 'Default true.' },
  strategy: { key: 'execution.isolation.strategy', type: 'choice', choices: ['THREAD', 'SEMAPHORE'], about: '`THREAD` is a pool. Default `SEMAPHORE`, unless any `hystrix.threadpool` key is set.' },
  hasCircuit: { key: 'circuitBreaker.enabled', type: 'boolean', about: 'False is the same as `forceClosed`.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const POOL_SETTINGS = {
  maximumSize: { key: 'maximumSize', type: 'integer', min: 1, about: 'Used in place of `coreSize`, with the next key.' },
  mayDiverge: { key: 'allowMaximumSizeToDivergeFromCoreSize', type: 'boolean', about: 'Default false.' },
  maxQueueSize: { key: 'maxQueueSize', type: 'integer', min: -1, about: 'Default -1, for no queue.' },
  rejectAt: { key: 'queueSizeRejectionThreshold', type: 'integer', about: 'Also bounds the queue. Default 5.' },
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
  return {
    commands,
    pools,
    collapsers: each('collapser', (own) => readOptions(settings, COLLAPSER_TUNING_OPTIONS, { prefix: `${own}.` })),
  };
}

function commandTuning(settings: SettingsReader, own: string, all: string): Tuning {
  const read = (prefix: string) => ({
    ...readOptions(settings, TUNING_OPTIONS, { prefix: `${prefix}.` }),
    ...settings.read(prefixed(prefix, COMMAND_SETTINGS)),
  });
  const { hasTimeout, hasCircuit, strategy, ...same } = read(own);
  // Two of Hystrix's keys make one of ours, and either may come from the default.
  const merged = { ...read(all), ...read(own) };
  const isOffByDefault = read(all).hasTimeout === false;
  const tuning: Tuning = { ...same, isolation: strategy && (strategy === 'THREAD' ? 'pool' : 'semaphore') };
  if ((hasTimeout ?? same.timeoutMs) !== undefined) {
    tuning.timeoutMs =
      merged.hasTimeout !== false && (merged.timeoutMs ?? (isOffByDefault ? resolveTuning().timeoutMs : undefined));
  }
  if ((hasCircuit ?? same.forceClosed) !== undefined)
    tuning.forceClosed = merged.hasCircuit === false || merged.forceClosed === true;
  return tuning;
}

function poolTuning(settings: SettingsReader, own: string, all: string): PoolTuning {
  const sizeUnder = (prefix: string) => readOptions(settings, POOL_TUNING_OPTIONS, { prefix: `${prefix}.` }).size;
  const coreSize = sizeUnder(own) ?? sizeUnder(all);
  const { maximumSize = 0, mayDiverge, maxQueueSize, rejectAt = 5 } = readLayers(settings, POOL_SETTINGS, [all, own]);
  return {
    size: mayDiverge && maximumSize > (coreSize ?? 0) ? maximumSize : coreSize,
    maxQueue: maxQueueSize && Math.max(0, Math.min(maxQueueSize, rejectAt)),
  };
}
