import { instance } from '@rollcall/testing/fixtures';
import { FakeClock, seededRandom } from '@rollcall/testing/time';
import { Registry, type SelfPreservationOptions } from '..';

/** Instances that each renew on their own beat, until they are silenced. */
function fleet(selfPreservation: SelfPreservationOptions = {}) {
  const clock = FakeClock.withTimers();
  const random = seededRandom();
  const registry = new Registry({ clock, selfPreservation });
  const silenced = new Set<string>();
  const evicted: string[] = [];
  let launched = 0;
  registry.on('evicted', ({ id }) => evicted.push(id));
  registry.start();

  const launch = (count: number, renewalIntervalSecs = 30, durationSecs = 3 * renewalIntervalSecs) =>
    Array.from({ length: count }, () => {
      const id = `o${launched++}`;
      const beat = () => silenced.has(id) || registry.renew('orders', id);
      registry.register(instance('orders', id, { lease: { renewalIntervalSecs, durationSecs } }));
      setTimeout(() => (beat(), setInterval(beat, renewalIntervalSecs * 1000)), random() * renewalIntervalSecs * 1000);
      return id;
    });
  const silence = (ids: string[]) => ids.forEach((id) => silenced.add(id));
  const revive = (ids: string[]) => ids.forEach((id) => silenced.delete(id));
  const pass = (seconds: number) => clock.advance(seconds * 1000);
  return { registry, launch, silence, revive, pass, evicted, status: () => registry.selfPreservation() };
}

it('shows a threshold of 170 for 100 instances at 30 s, and sums each own interval', () => {
  const { launch, pass, status } = fleet();
  launch(100);
  pass(120.9);
  expect(status()).toMatchObject({ renewalThreshold: 170, expectedRenewalsPerMinute: 200, holding: false });
  expect(Math.abs(status().renewalsLastMinute - 200)).toBeLessThan(5);
  launch(10, 5);
  expect(status()).toMatchObject({ expectedRenewalsPerMinute: 320, renewalThreshold: 272 });
});

it.each([
  [1, 3],
  [4, 5],
  [14, 100],
])('evicts %i that crash among %i on time', (crashed, size) => {
  const { launch, silence, pass, evicted } = fleet();
  const ids = launch(size);
  pass(60);
  silence(ids.slice(0, crashed));
  pass(91);
  expect(evicted.toSorted()).toEqual(ids.slice(0, crashed).sort());
});

it.each([
  [1, 2],
  [1, 3],
  [5, 10],
  [30, 40],
  [30, 45],
  [30, 90],
  [30, 3_600],
  [600, 1_800],
])('evicts none when 40 of 100 fall silent, renewing every %i s for %i s', (interval, duration) => {
  const { launch, silence, pass, evicted, status } = fleet();
  const ids = launch(100, interval, duration);
  pass(2 * interval);
  silence(ids.slice(0, 40));
  pass(duration + 200);
  expect(evicted).toEqual([]);
  expect(status()).toMatchObject({ holding: true, silentInstances: 40 });
});

it('holds for 40 that never renewed at all', () => {
  const { launch, silence, pass, evicted } = fleet();
  silence(launch(40));
  pass(0.3);
  launch(60);
  pass(300);
  expect(evicted).toEqual([]);
});

it('does not let fast renewers hide the loss of slow ones', () => {
  const { launch, silence, pass, evicted } = fleet();
  launch(60, 1);
  const slow = launch(40);
  pass(60);
  silence(slow);
  pass(200);
  expect(evicted).toEqual([]);
});

it('ends the hold when heartbeats return, and then evicts only those that stay away', () => {
  const { registry, launch, silence, revive, pass, evicted } = fleet();
  const holds: boolean[] = [];
  registry.on('selfPreservation', ({ holding }) => holds.push(holding));
  const ids = launch(100);
  pass(60);
  silence(ids.slice(0, 40));
  pass(300);
  revive(ids.slice(1, 40));
  pass(65);
  expect(holds).toEqual([true, false]);
  expect(evicted).toEqual([ids[0]]);
});

it('ends the hold at its limit, and holds again for the next outage', () => {
  const { launch, silence, pass, evicted, status } = fleet();
  const ids = launch(100);
  pass(60);
  silence(ids.slice(0, 40));
  pass(900);
  expect(evicted).toEqual([]);
  expect(status().holdRemainingMs).toBeLessThan(91_000);
  pass(92);
  expect(evicted).toHaveLength(40);
  expect(status()).toMatchObject({ holding: false, renewalThreshold: 102 });
  silence(ids.slice(40, 70));
  pass(200);
  expect([evicted.length, status().holding]).toEqual([40, true]);
});

it('is not set off by a clean scale-down', () => {
  const { registry, launch, silence, pass, evicted, status } = fleet();
  const ids = launch(100);
  pass(60);
  for (const id of ids.slice(10)) registry.cancel('orders', id);
  silence([ids[0]]);
  pass(91);
  expect(evicted).toEqual([ids[0]]);
  expect(status()).toMatchObject({ holding: false, renewalThreshold: 15 });
});

it.each([2, 10, 45])('is not inflated by six instances killed and restarted under new ids every %i s', (period) => {
  const { registry, launch, silence, pass, status } = fleet();
  const holds = jest.fn();
  registry.on('selfPreservation', holds);
  launch(4);
  let running = launch(6);
  for (let cycle = 0; cycle < 60; cycle++) {
    pass(period);
    silence(running);
    running = launch(6);
  }
  pass(34);
  expect(status().renewalThreshold).toBe(17);
  pass(57);
  expect(registry.read.count()).toBe(10);
  expect(holds).not.toHaveBeenCalled();
});

it.each([{ enabled: false }, { minSilentInstances: 41 }, { renewalShare: 0.5 }, { maxHoldMs: 1 }])(
  'evicts all 40 with %j',
  (options) => {
    const { launch, silence, pass, evicted } = fleet(options);
    const ids = launch(100);
    pass(60);
    silence(ids.slice(0, 40));
    pass(92);
    expect(evicted).toHaveLength(40);
  },
);

it('keeps no lease beyond one hold, when holds keep ending and beginning again', () => {
  const { registry, launch, silence, revive, pass, evicted } = fleet({ maxHoldMs: 60_000 });
  const holds: boolean[] = [];
  registry.on('selfPreservation', ({ holding }) => holds.push(holding));
  const dead = launch(4);
  const flapping = launch(1, 1, 900);
  silence(dead);
  pass(80);
  for (let round = 0; round < 10; round++) {
    silence(flapping);
    pass(round === 0 ? 15 : 5);
    revive(flapping);
    pass(2);
  }
  expect(holds.filter(Boolean).length).toBeGreaterThan(5);
  expect(evicted).toEqual(dead);
});
