import { latencyAt } from '@rollcall/core/traffic';
import { fakeBalancer } from '../../testing/balancing';

function reporting(servers: string) {
  const fake = fakeBalancer(servers);
  const book = fake.balancer.engine.options.traffic;
  return { ...fake, report: async () => (await book.readCalls(fake.clock.monotonicMs()))[0] };
}

it('counts the last ten seconds by status class, and keeps an idle service for five minutes', async () => {
  const { answer, refuse, clock, report } = reporting('a');
  await answer('a', 200, 97, 10);
  await answer('a', 404, 1, 10);
  await answer('a', 500, 2, 400);
  await refuse('a', 1);
  expect(Object.fromEntries((await report()).outcomes)).toEqual({ '2xx': 97, '4xx': 1, '5xx': 2, noReply: 1 });
  expect((await report()).failures).toEqual([['a', 3]]);
  expect(latencyAt(await report(), 0.5)! / 10).toBeCloseTo(1, 0.6);
  expect(latencyAt(await report(), 0.99)! / 400).toBeCloseTo(1, 0.6);
  clock.advance(10_000);
  expect(await report()).toMatchObject({ name: 'orders', perSecond: 0, outcomes: [], failures: [] });
  expect(latencyAt(await report(), 0.5)).toBeUndefined();
  clock.advance(300_000);
  expect(await report()).toBeUndefined();
});

it('says since when an instance is aside, through failed trials, until that is old news', async () => {
  const { refuse, clock, report, balancer } = reporting('a b');
  await refuse('a');
  const termMs = balancer.stats.of(balancer.servers()[0]).trippedUntilMs - clock.monotonicMs();
  clock.advance(termMs);
  await refuse('a', 1);
  expect((await report()).troubles).toEqual([{ id: 'a', reason: 'unreachable', forMs: termMs }]);
  clock.advance(2 * termMs + 10_001);
  expect((await report()).troubles).toEqual([]);
});

it.each([
  ['quick', 10, [{ id: 'a', reason: 'waiting', forMs: 5_000 }]],
  ['long polls', 20_000, []],
])('tells of calls that are stuck at a lone instance whose replies were %s', async (_kind, usualMs, troubles) => {
  const { answer, occupy, clock, report } = reporting('a');
  await answer('a', 200, 1, usualMs);
  clock.advance(1);
  const release = occupy('a', 3);
  clock.advance(5_000);
  expect((await report()).troubles).toEqual(troubles);
  await release();
  expect((await report()).troubles).toEqual([]);
});

it.each([
  [100, 'abandoned'],
  [2_000, 'unanswered'],
])('counts a call that is left after %i ms of silence as %s', async (waitMs, outcome) => {
  const { balancer, clock, report } = reporting('a');
  const leaving = new AbortController();
  const calling = balancer.execute(() => new Promise(() => undefined), { signal: leaving.signal });
  clock.advance(waitMs);
  leaving.abort();
  await expect(calling).rejects.toThrow('aborted');
  expect((await report()).outcomes).toEqual([[outcome, 1]]);
});
