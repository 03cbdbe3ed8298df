import type { IRule } from '@rollcall/call';
import { FakeClock, seededRandom } from '@rollcall/testing/time';
import { LoadBalancer } from '../src/load-balancer';
import { peakEwma } from '../src/rules/peak-ewma';
import { roundRobin } from '../src/rules/simple-rules';
import { staticServerList } from '../src/server-list';
import { named, reply } from '../testing/balancing';

const CALLS = 60_000;
const TIMEOUT_MS = 1_000;
const TIMED_OUT = new Error('timed out');

/**
 * The shape of Linkerd's experiment: 11 backends that answer in about 170 ms take 1,000 calls a second for a minute,
 * and one of them misbehaves for the middle 30 s. Nothing is retried, tripped or ejected, so only the rule can help.
 */
async function successRate(rule: IRule, seed: number, fault: { afterMs: number; status: number }): Promise<number> {
  const [clock, random] = [new FakeClock(), seededRandom(seed)];
  const serverList = staticServerList(Array.from({ length: 11 }, (_, index) => named(`s${index}`)));
  const balancer = new LoadBalancer({
    name: 'orders',
    serverList,
    rule,
    clock,
    random,
    trip: false,
    ejection: false,
    retry: { nextServer: 0 },
  });
  const due: (() => Promise<void>)[][] = [];
  let successes = 0;

  for (let nowMs = 0; nowMs <= CALLS + TIMEOUT_MS; nowMs++, clock.advance(1)) {
    for (const finish of due[nowMs] ?? []) await finish();
    if (nowMs >= CALLS) continue;
    const call = balancer.execute(({ id }) => {
      const isFaulty = id === 's0' && nowMs >= 15_000 && nowMs < 45_000;
      const { afterMs, status } = isFaulty ? fault : { afterMs: Math.round(120 + 100 * random()), status: 200 };
      return new Promise<ReturnType<typeof reply>>((resolve, reject) => {
        (due[nowMs + Math.min(afterMs, TIMEOUT_MS)] ??= []).push(async () => {
          if (afterMs > TIMEOUT_MS) reject(TIMED_OUT);
          else resolve(reply(status));
          if ((await call.catch(() => undefined))?.status === 200) successes++;
        });
      });
    });
  }
  return successes / CALLS;
}

const SLOW = { afterMs: 2_000, status: 200 };

it('round robin gets about 95% past a backend slowed to 2 s', async () => {
  expect(await successRate(roundRobin(), 1, SLOW)).toBeCloseTo(0.9545, 3);
});

it.each([1, 2, 3])('peak EWMA gets at least 99.9%% past it, with seed %i', async (seed) => {
  expect(await successRate(peakEwma(), seed * 7_919, SLOW)).toBeGreaterThanOrEqual(0.999);
});

it('peak EWMA is not drawn to a backend that fails in a millisecond', async () => {
  expect(await successRate(peakEwma(), 1, { afterMs: 1, status: 500 })).toBeGreaterThanOrEqual(0.999);
});
