import { Registry } from 'prom-client';
import { queueing, shareOf, simulate } from '../testing/simulated-calls';

const isGood = ({ outcome }) => outcome === 'good';
/** Half of capacity, and a multiple of it from 5 s to 35 s. */
const surge = (capacity: number, times: number) => (nowMs: number) =>
  capacity * (nowMs >= 5_000 && nowMs < 35_000 ? times : 0.5);

describe.each([1, 2, 3])('with seed %i', (seed) => {
  const vary = (ms: number) => (_instance, _nowMs, random) => (seed === 3 ? -ms * Math.log(random()) : ms);
  const traffic = { seed, isRandom: seed > 1, seconds: 45 };

  it.each([
    // Instances, workers in each, ms of work, times the capacity, and how long callers wait.
    [3, 2, 40, 2.5, 10_000],
    [3, 2, 40, 2.5, 2_000],
    [3, 2, 40, 2.5, 1_000],
    [3, 10, 20, 2.5, 10_000],
    [3, 4, 300, 2.5, 10_000],
    [1, 4, 50, 2.5, 2_000],
    [3, 2, 40, 1.3, 2_000],
    [3, 2, 40, 6, 10_000],
  ])('%i instances of %i workers at %i ms serve 80%% of capacity under %f times it (%i ms)', (...row) => {
    const [instances, workers, workMs, times, patienceMs] = row;
    const capacity = (instances * workers * 1_000) / workMs;
    const behaviour = queueing(workers, vary(workMs));
    const { between } = simulate({ ...traffic, instances, patienceMs, rate: surge(capacity, times), behaviour });
    expect(between(5, 35).filter(isGood).length / (30 * capacity)).toBeGreaterThanOrEqual(0.8);
    expect(shareOf(between(15, 35), ({ outcome }) => outcome === 'lost')).toBeLessThan(0.02);
    expect(shareOf(between(40), (call) => isGood(call) && call.tookMs < 8 * workMs)).toBeGreaterThan(0.98);
  });

  it.each([
    [100, 2.5, 1_000],
    [200, 2.5, 1_000],
    [40, 2.5, 500],
    [40, 6, 1_000],
  ])('the same at %i ms under %f times it, when the queue outgrows a patience of %i ms at once', (...row) => {
    const [workMs, times, patienceMs] = row;
    const capacity = 6_000 / workMs;
    const behaviour = queueing(2, () => workMs);
    const { between } = simulate({ ...traffic, patienceMs, rate: surge(capacity, times), behaviour });
    expect(between(5, 35).filter(isGood).length / (30 * capacity)).toBeGreaterThanOrEqual(0.8);
    expect(shareOf(between(40), isGood)).toBe(1);
  });

  it.each([100, 400])('the same for few replies, whose times vary widely round %i ms', (workMs) => {
    const capacity = 6_000 / workMs;
    const timeOf = (_instance, _nowMs, random) => -workMs * Math.log(random());
    const servedWith = (seed: number) =>
      simulate({ ...traffic, seed, rate: surge(capacity, 2.5), behaviour: queueing(2, timeOf) });
    // So few replies leave much to luck: at 400 ms, single runs serve from 77% to 96%.
    const runs = [0, 10, 20, 30].map((more) => servedWith(seed + more));
    const served = runs.flatMap(({ between }) => between(5, 35).filter(isGood));
    const [{ between }] = runs;
    expect(served.length / (runs.length * 30 * capacity)).toBeGreaterThanOrEqual(0.8);
    expect(shareOf(between(40), isGood)).toBeGreaterThan(0.95);
  });

  it.each([2_000, 10_000])('the same when it is the capacity that falls, and callers wait %i ms', (patienceMs) => {
    const behaviour = queueing(2, (_instance, nowMs) => (nowMs >= 5_000 && nowMs < 35_000 ? 100 : 20));
    const { between } = simulate({ ...traffic, patienceMs, rate: 150, behaviour });
    expect(between(5, 35).filter(isGood).length / (30 * 60)).toBeGreaterThanOrEqual(0.8);
    expect(shareOf(between(40), (call) => isGood(call) && call.tookMs < 200)).toBe(1);
  });

  it('the same from the first call, with instances that are not equal', () => {
    const behaviour = queueing(2, (instance) => [36, 40, 45][instance]);
    const { between } = simulate({ ...traffic, rate: 375, behaviour });
    expect(between(0, 45).filter(isGood).length / (45 * 150)).toBeGreaterThanOrEqual(0.8);
  });
});

it('gives up a limit that does not help, when a steep rise in latency looked like a queue', () => {
  const behaviour = (_instance, _call, nowMs) => Math.min(4_000, Math.max(5, 2 * (nowMs - 5_000)));
  const { between } = simulate({ seconds: 40, behaviour });
  expect(shareOf(between(17), isGood)).toBe(1);
});

it('says when it starts and ends, counts what it refuses, and can be switched off', async () => {
  const metrics = new Registry();
  const scenario = () => ({ seconds: 45, rate: surge(150, 2.5), behaviour: queueing(2, () => 40) });
  const { logger, failed } = simulate({ ...scenario(), options: { metrics } });
  expect(logger.lines.map(({ message }) => message)).toEqual([
    'A service gets more calls than it can serve, and those beyond a limit are refused',
    'The limit on calls to a service is lifted',
  ]);
  expect(await metrics.metrics()).toContain(`rollcall_balancer_shed_calls_total{service="orders"} ${failed.length}`);
  const unlimited = simulate({ ...scenario(), options: { concurrency: false } });
  expect(new Set(unlimited.failed.map(({ outcome }) => outcome))).toEqual(new Set(['lost']));
});
