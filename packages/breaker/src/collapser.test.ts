import { currentRequestScope } from '@rollcall/core/request-scope';
import { FakeClock } from '@rollcall/testing/time';
import { Breaker, Collapser, type CollapserOptions, runInRequestScope } from '.';

function setUp(options: Partial<CollapserOptions<number, number>> = {}) {
  const clock = FakeClock.withTimers();
  const batches: string[] = [];
  const breaker = new Breaker({ name: 'double', clock, timeoutMs: false });
  const batch = (keys: number[]) => (
    batches.push(`${currentRequestScope()?.headers.user ?? 'nobody'} ${keys}`),
    keys.map((key) => 2 * key)
  );
  const collapser = new Collapser({ name: 'double', batch, breaker, clock, ...options });
  const settle = async (calls: Promise<number>[]) => {
    const outcomes = Promise.all(calls.map((call) => call.catch((error) => error.message)));
    await jest.advanceTimersByTimeAsync(10);
    return outcomes;
  };
  return {
    collapser,
    breaker,
    batches,
    settle,
    loadAll: (...keys: number[]) => settle(keys.map((key) => collapser.load(key))),
  };
}

it('makes one call for what is asked within the delay, and one for a repeated key', async () => {
  const { loadAll, batches, breaker } = setUp();
  expect(await loadAll(1, 2, 1)).toEqual([2, 4, 2]);
  expect(await loadAll(3)).toEqual([6]);
  expect([batches, breaker.snapshot().health.calls]).toEqual([['nobody 1,2', 'nobody 3'], 2]);
});

it('sends a full batch at once, and splits by shard', async () => {
  const { loadAll, batches } = setUp({ maxBatchSize: 3, shardOf: (key) => String(key % 2) });
  const loading = loadAll(1, 2, 3, 5);
  expect(batches).toEqual(['nobody 1,3', 'nobody 2']);
  expect(await loading).toEqual([2, 4, 6, 10]);
  expect(jest.getTimerCount()).toBe(0);
});

it.each([
  ['request', ['a 1,3', 'b 2']],
  ['global', ['nobody 1,3,2']],
] as const)('in %s scope makes the batches %j', async (scope, expected) => {
  const { collapser, settle, batches } = setUp({ scope });
  const as = (user: string, ...keys: number[]) =>
    runInRequestScope({ headers: { user } }, () => keys.map((key) => collapser.load(key)));
  expect(await settle([...as('a', 1, 3), ...as('b', 2)])).toEqual([2, 6, 4]);
  expect(batches).toEqual(expected);
});

it.each([
  ['leaves a key out', { batch: () => new Map([[1, 9]]) }, [9, 'The batch of "double" has no answer for "2".']],
  ['gives too few', { batch: () => [9] }, Array(2).fill('The batch of "double" gave 1 answers for 2 keys.')],
  ['fails', { batch: () => Promise.reject(new Error('down')) }, ['down', 'down']],
  ['falls back', { batch: () => Promise.reject(new Error('down')), fallback: (keys) => keys.map(() => 0) }, [0, 0]],
])('answers everyone when the batch %s', async (_how, options, expected) => {
  expect(await setUp(options).loadAll(1, 2)).toEqual(expected);
});
