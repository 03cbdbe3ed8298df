import { TrafficBook } from '@rollcall/core/traffic';
import { type Behaviour, type Scenario, shareOf, simulate } from '../testing/simulated-calls';

const part = (version: string, weight: number, share: number) => ({
  version,
  weight: String(weight),
  'rollcall.share': String(share),
});
const STANDBY = [part('1', 1, 100), part('2', 0, 0)];
const CANARY = [part('1', 19, 95), part('2', 1, 5)];
const firstTurns =
  (fault: ReturnType<Behaviour>): Behaviour =>
  (instance, _call, nowMs) =>
    instance === 0 && nowMs >= 20_000 ? fault : 10;

describe.each([
  ['a standby', STANDBY],
  ['a canary', CANARY],
  ['a canary that has had no call yet', [part('1', 9_999, 99.99), part('2', 1, 0.01)]],
])('beside %s, the only instance of the main version', (_name, metadata) => {
  const loads: Partial<Scenario>[] = [{ rate: 1 }, { rate: 50 }, { rate: 500 }, { callers: 1 }, { callers: 4 }];
  it.each(loads.flatMap((load) => (['refused', 'dropped', Infinity] as const).map((fault) => [fault, load] as const)))(
    'loses no call when it turns to %p, at %j',
    (fault, load) => {
      const { failed, between } = simulate({ behaviour: firstTurns(fault), seconds: 60, metadata, ...load });
      expect(between(20).length).toBeGreaterThan(30);
      expect(failed).toEqual([]);
    },
  );
});

it.each([STANDBY, CANARY])('sets nobody aside for errors and slow requests that %j and %j share', (...metadata) => {
  const behaviour: Behaviour = (_instance, { lot }) =>
    lot < 0.05 ? { afterMs: 5, status: 500 } : lot < 0.07 ? 900 : 10;
  for (let seed = 1; seed <= 5; seed++) {
    const { between, setAside } = simulate({ behaviour, seconds: 300, metadata, seed, isRandom: true });
    expect(setAside).toEqual([]);
    const share = shareOf(between(), ({ reached }) => reached.includes(1));
    expect(Math.abs(share - Number(metadata[1]['rollcall.share']) / 100)).toBeLessThan(0.005);
  }
});

it('turns to a standby when the only instance with a share answers nothing but errors', () => {
  const { between } = simulate({ behaviour: firstTurns({ afterMs: 5, status: 500 }), seconds: 40, metadata: STANDBY });
  expect(shareOf(between(23), ({ outcome }) => outcome === 'good')).toBe(1);
});

it('gives a standby no hedge and no retry while the others work', () => {
  const behaviour: Behaviour = (_instance, _call, _nowMs, random) =>
    random() < 0.02 ? { afterMs: 5, status: 503 } : random() < 0.02 ? 200 : 10;
  const { calls, repeated } = simulate({ behaviour, seconds: 120, metadata: STANDBY, options: { hedge: {} } });
  expect(repeated.length).toBeGreaterThan(50);
  expect(calls.filter(({ reached }) => reached.includes(1))).toEqual([]);
});

it('gives the main version its calls back once it has healed', () => {
  const behaviour: Behaviour = (instance, _call, nowMs) => (instance === 0 && nowMs < 5_000 ? 'refused' : 10);
  const { between } = simulate({ behaviour, seconds: 30, metadata: STANDBY });
  expect(shareOf(between(12), ({ reached }) => reached[0] === 0)).toBe(1);
});

it.each([
  ['is cut', { afterMs: 5, isCut: true }, 'noReply'],
  ['hangs', Infinity, 'unanswered'],
])('counts the tries of a canary that %s against its version alone', async (_name, fault, outcome) => {
  const traffic = new TrafficBook();
  const behaviour: Behaviour = (instance, _call, nowMs) => (instance === 1 && nowMs > 1_000 ? fault : 10);
  const { calls } = simulate({ behaviour, seconds: 6, rate: 100, metadata: CANARY, options: { traffic } });
  const of = async (version: string) => (await traffic.readCalls(9_000)).find((each) => each.version === version)!;
  const [old, canary] = [await of('1'), await of('2')];
  const tried = calls.filter(({ reached }) => reached.includes(1));
  const bad = tried.filter(({ atMs }) => atMs > 1_000).length;
  expect(bad).toBeGreaterThan(1);
  expect(Object.fromEntries(canary.outcomes)).toEqual({ '2xx': tried.length - bad, [outcome]: bad });
  expect(old.drawn!.failures).toBe(0);
  // Both stop being counted once the canary is set aside, so the counts keep to the shares.
  expect(canary.drawn!.failures).toBeGreaterThan(1);
  expect(Math.abs(old.drawn!.tries / 19 - canary.drawn!.tries)).toBeLessThanOrEqual(2);
});
