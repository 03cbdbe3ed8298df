import { queueing, type Scenario, shareOf, simulate } from '../testing/simulated-calls';

const mix = (share: number) => (_instance, call) => (call.lot < share ? 5_000 : 5);
const from = (startMs: number, latency) => (instance, _call, nowMs, random) =>
  nowMs < startMs ? 5 : latency(nowMs - startMs, random, instance);
const burst = (nowMs: number) => (nowMs < 5_000 ? 50 : nowMs >= 20_000 && nowMs < 20_100 ? 5_000 : 0);

const HEALTHY: Record<string, () => Partial<Scenario> & Pick<Scenario, 'behaviour'>> = {
  'endpoints of 5 ms and 5 s, 1% slow': () => ({ behaviour: mix(0.01) }),
  'the same, 10% slow': () => ({ behaviour: mix(0.1) }),
  'the same, half slow': () => ({ behaviour: mix(0.5) }),
  'the same, 90% slow': () => ({ behaviour: mix(0.9) }),
  'the same, at two calls a second': () => ({ behaviour: mix(0.2), rate: 2, seconds: 600 }),
  'the same, from one caller that waits': () => ({ behaviour: mix(0.05), callers: 1, seconds: 300 }),
  'the same, every third slow': () => ({ behaviour: (_instance, { index }) => (index % 3 === 0 ? 5_000 : 5) }),
  'the same, every third slow and none safe': () => ({
    behaviour: (_instance, { index }) => (index % 3 === 0 ? 5_000 : 5),
    safety: 'unsafe',
  }),
  'long polls': () => ({ behaviour: (_instance, { lot }) => 9_000 * lot }),
  'long polls after quick calls, of which half last their whole time': () => ({
    behaviour: (_instance, { lot, atMs }) => (atMs < 3_000 ? 5 : 8_000 * Math.min(1, 2 * lot)),
  }),
  'long polls that all end at one event': () => ({ behaviour: (_instance, _call, nowMs) => 8_000 - (nowMs % 8_000) }),
  'long polls that begin at once after quick calls': () => ({
    behaviour: (_instance, { atMs }) => (atMs >= 20_000 && atMs < 20_100 ? 9_000 : 5),
    rate: (nowMs) => burst(nowMs) / (nowMs < 5_000 ? 1 : 10) || 1,
  }),
  'a burst of 500 after idleness': () => ({ behaviour: queueing(2, () => 40), rate: burst }),
  'the same, amid other calls': () => ({ behaviour: queueing(2, () => 40), rate: (nowMs) => burst(nowMs) || 50 }),
  'a single instance that slows': () => ({ instances: 1, behaviour: from(10_000, () => 2_000) }),
  'all instances slowing together': () => ({ behaviour: from(10_000, (ms) => (ms < 20_000 ? 2_000 : 5)) }),
  'the same, under heavy traffic': () => ({ behaviour: from(5_000, () => 800), rate: 1_000, seconds: 10 }),
  'the same, a moment apart': () => ({
    behaviour: from(10_000, (ms, _random, instance) => (ms > 50 * instance ? 2_000 : 5)),
  }),
  'a lasting rise in latency': () => ({ behaviour: from(10_000, () => 300) }),
  'the same, to a wide spread': () => ({ behaviour: from(10_000, (_ms, random) => 1_000 + 2_000 * random()) }),
  'the same, little by little': () => ({ behaviour: from(10_000, (ms) => Math.min(3_000, 5 + ms / 4)) }),
  'a pause of half a second in one instance': () => ({
    behaviour: from(10_000, (ms, _random, instance) => (instance === 0 ? Math.max(5, 500 - ms) : 5)),
  }),
  'a few slow requests after a busy spell': () => ({
    behaviour: (_instance, { atMs, index }) => (atMs > 3_000 && index % 2 === 0 ? 5_000 : 5),
    rate: (nowMs) => (nowMs < 3_000 ? 50 : 1 / 60),
    seconds: 400,
  }),
  'one request a minute': () => ({ behaviour: mix(0.3), rate: 1 / 60, seconds: 600 }),
};

describe.each([1, 2, 3])('with seed %i, nothing is shed, set aside or sent twice for', (seed) => {
  it.each(Object.keys(HEALTHY))('%s', (name) => {
    const { calls, failed, repeated, setAside } = simulate({
      seed,
      isRandom: seed > 1,
      seconds: 60,
      ...HEALTHY[name](),
    });
    expect({ failed: failed.length, setAside }).toEqual({ failed: 0, setAside: [] });
    expect(repeated.length / calls.length).toBeLessThan(0.01);
  });
});

it('sheds nothing in a hundred different onsets of long polls', () => {
  const behaviour = (_instance, { lot, atMs }) => (atMs < 1_000 ? 5 : 8_000 * Math.min(1, 2 * lot));
  const seeds = Array.from({ length: 100 }, (_, index) => index + 1);
  const isShedding = (seed: number) => simulate({ seed, seconds: 7, patienceMs: 8_100, behaviour }).failed.length > 0;
  expect(seeds.filter(isShedding)).toEqual([]);
});

it('lets healthy equals take turns', () => {
  const { calls } = simulate({ seconds: 30, behaviour: (_instance, _call, _nowMs, random) => 400 * random() });
  expect(shareOf(calls, ({ index, reached }) => reached.join() === String(index % 3))).toBe(1);
});
