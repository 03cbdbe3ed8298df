import { Registry } from 'prom-client';
import { consistentHash } from '../src';
import { type Behaviour, queueing, shareOf, simulate } from '../testing/simulated-calls';

const SEEDS = [1, 2, 3];
/** Instance 0 falls sick at 5 s, and the others answer in 5 ms. */
const sickWith =
  (answer: ReturnType<Behaviour>, untilMs = Infinity, fromMs = 5_000): Behaviour =>
  (instance, _call, nowMs) =>
    instance === 0 && nowMs >= fromMs && nowMs < untilMs ? answer : 5;
const slowest = (calls) => Math.max(...calls.map(({ tookMs }) => tookMs));
const atSick = ({ reached }) => reached.includes(0);

describe.each(SEEDS)('with seed %i', (seed) => {
  const traffic = { seed, isRandom: seed > 1 };

  it.each([
    ['after good traffic', 5_000, 50],
    ['from the first call', 0, 50],
    ['under heavy traffic', 5_000, 1_000],
    ['under light traffic', 60_000, 5],
  ])('no GET fails or takes 3 s when an instance hangs %s', (_when, fromMs, rate) => {
    const seconds = fromMs / 1_000 + (rate > 50 ? 15 : 45);
    const { calls, failed, setAside } = simulate({
      ...traffic,
      rate,
      seconds,
      behaviour: sickWith(Infinity, Infinity, fromMs),
    });
    expect(failed).toEqual([]);
    expect(slowest(calls)).toBeLessThan(3_000);
    expect(setAside[0]).toContain('hung');
  });

  it.each([
    [1, 1, 6_500],
    [1, 50, 6_500],
    [2, 50, 3_000],
    [8, 400, 3_000],
  ])(
    'none fails for %i callers that wait for each answer, at up to %i a second, or takes %i ms',
    (callers, rate, limitMs) => {
      const behaviour = sickWith(Infinity, Infinity, 10_000);
      const { calls, failed, setAside } = simulate({ ...traffic, callers, rate, seconds: 60, behaviour });
      expect(failed).toEqual([]);
      expect(slowest(calls)).toBeLessThan(limitMs);
      expect(calls.filter(({ tookMs }) => tookMs > 3_000).length).toBeLessThanOrEqual(1);
      expect(setAside[0]).toContain('hung');
    },
  );

  it('no GET fails or takes 3 s when two of three hang', () => {
    const behaviour = (instance, _call, nowMs) => (instance < 2 && nowMs >= 5_000 ? Infinity : 5);
    const { calls, failed } = simulate({ ...traffic, seconds: 45, behaviour });
    expect(failed).toEqual([]);
    expect(slowest(calls)).toBeLessThan(3_000);
  });

  it.each([
    [8, 400],
    [Infinity, 50],
  ])('none fails for %d callers when the last instance hangs while a healed one is still aside', (callers, rate) => {
    const behaviour = (instance, _call, nowMs) =>
      instance === 0 ? (nowMs >= 5_000 && nowMs < 9_000 ? 2_000 : 5) : nowMs >= 10_000 ? Infinity : 5;
    const { calls, failed } = simulate({ ...traffic, instances: 2, callers, rate, seconds: 25, behaviour });
    expect(failed).toEqual([]);
    expect(slowest(calls)).toBeLessThan(3_000);
  });

  it.each([1, 2, 4])(
    'none fails for %i callers with a deadline of 2 s, while crashed instances are listed',
    (callers) => {
      // The hang begins just as the crashed ones are due for their trials.
      const behaviour = (instance, _call, nowMs) =>
        instance > 1 ? 'refused' : instance === 1 && nowMs >= 10_000 ? Infinity : 5;
      const { failed } = simulate({ ...traffic, instances: 4, callers, timeoutMs: 2_000, seconds: 25, behaviour });
      expect(failed).toEqual([]);
    },
  );

  it.each([0, 5_000])('at most 15 POSTs are lost in a minute from %i ms, and none is repeated', (fromMs) => {
    const behaviour = sickWith(Infinity, Infinity, fromMs);
    const { failed, repeated } = simulate({ ...traffic, seconds: 60 + fromMs / 1_000, safety: 'unsafe', behaviour });
    expect(failed.length).toBeLessThanOrEqual(15);
    expect(repeated).toEqual([]);
  });

  it.each([
    [2_000, 'safe'],
    [2_000, 'unsafe'],
    [400, 'unsafe'],
  ] as const)('an instance that takes %i ms gets at most 2%% of %s calls after 5 s', (ms, safety) => {
    const { between, failed } = simulate({ ...traffic, seconds: 60, safety, behaviour: sickWith(ms) });
    expect(shareOf(between(10), atSick)).toBeLessThanOrEqual(0.02);
    expect(failed).toEqual([]);
  });

  it('a hung instance is found among endpoints of 5 ms and 5 s', () => {
    const behaviour = (instance, { lot }, nowMs) =>
      instance === 0 && nowMs >= 15_000 ? Infinity : lot < 0.2 ? 5_000 : 5;
    const { between, failed } = simulate({ ...traffic, seconds: 45, behaviour });
    expect(failed).toEqual([]);
    expect(shareOf(between(20), atSick)).toBeLessThanOrEqual(0.02);
  });
});

it('fails no GET to a hung instance at one call a minute', () => {
  const behaviour = sickWith(Infinity, Infinity, 100_000);
  expect(simulate({ rate: 1 / 60, seconds: 900, behaviour }).failed).toEqual([]);
});

it('sends hardly any long poll on to an instance that is aside', () => {
  const behaviour = (instance, _call, nowMs) =>
    nowMs < 8_000 ? (instance === 0 && nowMs >= 3_000 ? Infinity : 5) : instance === 0 ? Infinity : 5_000;
  const { between } = simulate({ instances: 2, seconds: 40, behaviour });
  expect(shareOf(between(8), ({ reached }) => reached.length > 1)).toBeLessThan(0.01);
});

it('learns from tries that their callers gave up', () => {
  const { between } = simulate({ seconds: 30, safety: 'unsafe', patienceMs: 300, behaviour: sickWith(Infinity) });
  expect(shareOf(between(10), atSick)).toBeLessThanOrEqual(0.02);
});

it('lets an instance cut at most 10 replies in a minute', () => {
  expect(simulate({ seconds: 65, behaviour: sickWith({ afterMs: 5, isCut: true }) }).failed.length).toBeLessThanOrEqual(
    10,
  );
});

it.each([
  ['hangs', Infinity],
  ['answers 500', { afterMs: 5, status: 500 }],
  ['cuts its replies', { afterMs: 5, isCut: true }],
])('gives one that still %s single trials with safe requests, and then a slow start', (_what, answer) => {
  const safety = (index: number) => (index % 5 === 0 ? 'safe' : 'unsafe');
  const { between } = simulate({ seconds: 120, safety, behaviour: sickWith(answer, 50_000) });
  const trials = between(7, 50).filter(atSick);
  expect(new Set(trials.map(({ safety }) => safety))).toEqual(new Set(['safe']));
  expect(trials.length).toBeLessThanOrEqual(2);
  const backAtSecs = between(50).find(atSick)!.atMs / 1_000;
  expect(shareOf(between(backAtSecs, backAtSecs + 3), atSick)).toBeLessThan(0.1);
  expect(shareOf(between(backAtSecs + 11), atSick)).toBeCloseTo(1 / 3, 2);
});

it("keeps an explicit rule's meaning among the healthy", () => {
  const { between } = simulate({ seconds: 14, options: { rule: consistentHash() }, behaviour: sickWith(Infinity) });
  const homes = new Map(between(0, 5).map(({ index, reached }) => [index % 100, reached[0]]));
  const moved = between(9).filter(({ index, reached }) => reached[0] !== homes.get(index % 100));
  expect(new Set(moved.map(({ index }) => homes.get(index % 100)))).toEqual(new Set([0]));
  expect(between(9).filter(atSick)).toEqual([]);
});

it('rescues nothing with retries off, and judges nothing when switched off', () => {
  const scenario = { seconds: 15, behaviour: sickWith(Infinity) };
  const unretried = simulate({ ...scenario, options: { retry: { nextServer: 0 } } });
  expect([unretried.repeated.length, unretried.setAside.length]).toEqual([0, 1]);
  expect(shareOf(simulate({ ...scenario, options: { stall: false } }).between(5), atSick)).toBeCloseTo(1 / 3, 2);
});

it('says what it does in one line each, and in metrics', async () => {
  const metrics = new Registry();
  const { logger, repeated } = simulate({ seconds: 12, options: { metrics }, behaviour: sickWith(Infinity) });
  expect(logger.lines.map(({ message }) => message)).toEqual([
    'A request that is stuck at one instance is also sent to another',
    'An instance is far slower than the others, or hung, and is set aside',
  ]);
  const text = await metrics.metrics();
  expect(text).toContain('rollcall_balancer_set_aside_total{service="orders",reason="stalled"} 1');
  expect(text).toContain('rollcall_balancer_instances_aside{service="orders"} 1');
  expect(text).toContain(`rollcall_balancer_second_tries_total{service="orders",kind="rescue"} ${repeated.length}`);
});

it.each(SEEDS)("in Linkerd's experiment, hedging reaches 99.99%% with at most 5%% more requests (seed %i)", (seed) => {
  const { calls, failed, repeated } = simulate({
    seed,
    instances: 11,
    rate: 1_000,
    seconds: 60,
    patienceMs: 1_000,
    safety: 'idempotent',
    options: { hedge: {} },
    behaviour: (instance, _call, nowMs, random) =>
      instance === 0 && nowMs >= 15_000 && nowMs < 45_000 ? 2_000 : 120 + 100 * random(),
  });
  expect(failed.length / calls.length).toBeLessThanOrEqual(0.0001);
  expect(repeated.length / calls.length).toBeLessThanOrEqual(0.05);
});

it('hedges no unsafe request', () => {
  const behaviour = (_instance, _call, _nowMs, random) => 200 * random();
  expect(simulate({ seconds: 10, safety: 'unsafe', options: { hedge: {} }, behaviour }).repeated).toEqual([]);
});

it('no GET fails when one of two instances hangs, though the other then has a queue and seems slow too', () => {
  const failures = Array.from({ length: 100 }, (_, seed) => {
    const work = queueing(1, () => 50);
    const behaviour: Behaviour = (instance, call, nowMs, random) =>
      instance === 0 && nowMs >= 20_000 ? Infinity : work(instance, call, nowMs, random);
    return simulate({ seed, isRandom: true, instances: 2, rate: 10, seconds: 25, behaviour }).failed;
  });
  expect(failures.flat()).toEqual([]);
});
