import { grouped, isObject } from '@rollcall/core/collections';
import { amountOf } from '@rollcall/core/traffic';
import type { HystrixMessage } from './stream-reader';
import { MAX_CIRCUITS } from './sum';

/** Turbine adds every number, percentages and latencies too. Its readers divide by `reportingHosts`. */
export function turbineMessages(messages: readonly HystrixMessage[], wallMs: number): object[] {
  return [...grouped(messages, ({ type, name }) => `${type} ${name}`).values()]
    .slice(0, MAX_CIRCUITS)
    .map((group) => ({ ...sumFields(group, true), currentTime: wallMs, reportingHosts: group.length }));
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
