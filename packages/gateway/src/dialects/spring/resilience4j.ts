import type { Tuning } from '@rollcall/breaker';
import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { relaxed } from '@rollcall/core/settings';

const BASE = {
  base: { key: 'base-config', type: 'text', about: 'The entry of `configs` that this one adds to.' },
} as const;

// prettier-ignore
export const TIME_LIMITER_SETTINGS = {
  ...BASE,
  timeoutMs: { key: 'timeout-duration', type: 'duration', min: 1, about: 'Each key here may also stand under `configs`. Default 30s.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const CIRCUIT_SETTINGS = {
  ...BASE,
  errorThresholdPercent: { key: 'failure-rate-threshold', type: 'number', max: 100, about: 'Default 50.' },
  volumeThreshold: { key: 'minimum-number-of-calls', type: 'integer', about: 'Default 20.' },
  sleepWindowMs: { key: 'wait-duration-in-open-state', type: 'duration', min: 1, about: 'Default 5s.' },
  windowType: { key: 'sliding-window-type', type: 'choice', choices: ['COUNT_BASED', 'TIME_BASED'], about: 'Default `COUNT_BASED`.' },
  windowSize: { key: 'sliding-window-size', aliases: ['ring-buffer-size-in-closed-state'], type: 'integer', min: 1, max: 1_000_000, about: 'Seconds, or a count. A count caps `minimum-number-of-calls`, and the window stays 10s.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const BULKHEAD_SETTINGS = {
  ...BASE,
  maxConcurrentCalls: { key: 'max-concurrent-calls', type: 'integer', min: 1, about: 'Default 1,000.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const RESILIENCE_SETTINGS = {
  isUntimed: { key: 'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter', type: 'boolean', about: 'True passes over `resilience4j.timelimiter`.' },
} as const satisfies SettingsSchema;

/** The tuning of a circuit that a filter names: its instance, or else the config of that name, over the default one. */
export function circuitsFrom(settings: SettingsReader): (name: string) => Tuning {
  const timeLimiter = lookUpIn(settings, 'timelimiter', TIME_LIMITER_SETTINGS);
  const circuit = lookUpIn(settings, 'circuitbreaker', CIRCUIT_SETTINGS);
  const bulkhead = lookUpIn(settings, 'bulkhead', BULKHEAD_SETTINGS);
  const { isUntimed } = settings.read(RESILIENCE_SETTINGS);
  return (name) => {
    const { errorThresholdPercent, sleepWindowMs, volumeThreshold, windowType, windowSize } = circuit(name);
    const isTimed = windowType === 'TIME_BASED';
    return {
      timeoutMs: isUntimed ? undefined : timeLimiter(name).timeoutMs,
      maxConcurrentCalls: bulkhead(name).maxConcurrentCalls,
      errorThresholdPercent,
      sleepWindowMs,
      windowMs: isTimed && windowSize ? 1_000 * windowSize : undefined,
      volumeThreshold: !isTimed && windowSize ? Math.min(windowSize, volumeThreshold ?? 20) : volumeThreshold,
    };
  };
}

function lookUpIn<const Fields extends typeof BASE & SettingsSchema>(
  settings: SettingsReader,
  module: string,
  fields: Fields,
) {
  type Entry = SettingValues<Fields> & { base?: string };
  const read = (kind: string, ...aliases: string[]): Map<string, Entry> => {
    const [key = '', ...others] = [kind, ...aliases].map((each) => `resilience4j.${module}.${each}`);
    const { all = [] } = settings.read({ all: { key, aliases: others, type: 'named', fields, about: '' } });
    return new Map(Array.from(all, ([name, entry]) => [relaxed(name), entry as Entry]));
  };
  const [instances, configs] = [read('instances', 'backends'), read('configs')];
  for (const { base } of [...instances.values(), ...configs.values()]) {
    if (base !== undefined && relaxed(base) !== 'default' && !configs.has(relaxed(base)))
      throw settings.refuse(
        `resilience4j.${module}`,
        `has the base-config ${quote(base)}, which is not among its configs`,
      );
  }
  return (name: string): Entry => {
    const chain: Entry[] = [];
    let entry = instances.get(relaxed(name)) ?? configs.get(relaxed(name));
    for (; entry && !chain.includes(entry); entry = configs.get(relaxed(entry.base ?? 'default'))) chain.unshift(entry);
    return layered({}, ...(chain.length > 0 ? chain : [configs.get('default')]));
  };
}
