import type { ShortTermStore } from '@rollcall/core';
import { within } from '@rollcall/core/time';
import type { Answers, StoreUse } from './messages';

const ANSWER_MS = 5_000;

/** In a worker: the store of the first process. `stored` takes that process's answers. */
export function borrowStore(send: (use: StoreUse) => void): { store: ShortTermStore; stored: Answers['stored'] } {
  const waiting = new Map<number, Answers['stored']>();
  let lastNumber = 0;
  const use = async <Value>(method: StoreUse['method'], ...args: StoreUse['args']): Promise<Value> => {
    const number = ++lastNumber;
    const answered = new Promise<{ value: unknown }>((resolve) => waiting.set(number, resolve));
    send({ number, method, args });
    const answer = await within(ANSWER_MS, answered);
    waiting.delete(number);
    if (!answer) throw new Error('The first process did not answer.');
    return answer.value as Value;
  };
  return {
    store: {
      get: (key) => use('get', key),
      set: (...args) => use('set', ...args),
      add: (...args) => use('add', ...args),
      delete: (key) => use('delete', key),
    },
    stored: (result) => waiting.get(result.number)?.(result),
  };
}
