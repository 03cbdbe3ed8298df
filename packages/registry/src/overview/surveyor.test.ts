import { calls, reporter, served } from '../../testing/reports';
import { watchedFleet } from '../../testing/watched-fleet';
import { inPast } from './words';

const WELL = [served({ '2xx': 100 })];
const SILENT = 'has 1 instance that hangs, has died or is cut off';

async function shop() {
  const fleet = watchedFleet();
  const gateway = fleet.add('gateway', 'g1', [...WELL, calls('orders', { '2xx': 100 })]);
  const orders = [fleet.add('orders', 'o1', WELL), fleet.add('orders', 'o2', WELL)];
  await fleet.run(20);
  expect(await fleet.look()).toMatchObject({ isSettled: true, problems: [] });
  return { ...fleet, gateway, orders };
}

it('makes the only gateway a red problem from its last report until another is up, and keeps it on the map', async () => {
  const { gateway, add, run, look } = await shop();
  const onMap = { edges: [{ from: 'GATEWAY', to: 'ORDERS', isStale: true }], arriving: undefined };
  gateway.isQuiet = true;
  await run(5);
  expect(await look()).toMatchObject({ ...onMap, sentences: [`bad: GATEWAY ${SILENT}`] });
  await run(600);
  const later = await look();
  expect(later).toMatchObject({ ...onMap, sentences: ['bad: GATEWAY is gone'] });
  expect(later.problems[0].affects).toEqual(['ORDERS']);
  expect(later.services).toContainEqual({ name: 'GATEWAY', kind: 'gateway', instances: 0, up: 0, reporting: 0 });
  add('gateway', 'g2', WELL);
  expect(await look()).toMatchObject({ problems: [], edges: [] });
});

it('misses a gateway that signs off and leaves no other, for five minutes', async () => {
  const { registry, run, look } = await shop();
  registry.cancel('gateway', 'g1');
  expect((await look()).problems).toMatchObject([{ tone: 'bad', cause: expect.stringContaining('signed off') }]);
  await run(301);
  expect(await look()).toMatchObject({ problems: [], edges: [] });
});

it('warns of one silent instance among others, and counts none of its figures', async () => {
  const { gateway, orders, run, look } = await shop();
  gateway.traffic = WELL;
  orders[0].isQuiet = true;
  await run(5);
  const { sentences, services } = await look();
  expect(sentences).toEqual([`warn: ORDERS ${SILENT}`]);
  expect(services[1]).toMatchObject({ reporting: 1, traffic: { perSecond: 10, isPartial: true } });
});

it('blames nobody for its own pause, until they have had the time to come back', async () => {
  const { clock, gateway, orders, run, look, timeline } = await shop();
  clock.freezeFor(20_000);
  for (const each of [gateway, ...orders]) each.isQuiet = true;
  for (let second = 0; second < 8; second++) {
    expect(await look()).toMatchObject({ problems: [], isSettled: false, arriving: undefined });
    await run(1);
  }
  gateway.isQuiet = orders[0].isQuiet = false;
  await run(1);
  expect((await look()).blindSpots.at(-1)).toEqual({
    text: 'Reports are missing from 1 instance of ORDERS.',
    apps: ['ORDERS'],
  });
  await run(7);
  expect(await look()).toMatchObject({ isSettled: true, sentences: [`warn: ORDERS ${SILENT}`] });
  expect((await timeline()).sentences).toContain('The registry stood still for 20 s');
});

it('blames nobody whose reports came through a node that has gone quiet', async () => {
  const { registry, run, look } = await shop();
  registry.register(reporter('far', 'f1'));
  const relay = async (seconds: number, shares: boolean) => {
    for (let second = 0; second < seconds; second++) {
      const take = registry.internals.reports.relayedBy('other');
      if (shares) take({ app: 'FAR', id: 'f1', text: JSON.stringify({ traffic: WELL }), ageMs: 500 });
      await run(1);
    }
  };
  await relay(3, true);
  await run(12);
  expect(await look()).toMatchObject({ problems: [], blindSpots: [{ apps: ['FAR'] }] });
  await relay(8, false);
  expect(await look()).toMatchObject({ problems: [], blindSpots: [{ apps: ['FAR'] }] });
  await relay(9, false);
  expect(await look()).toMatchObject({ isSettled: true, sentences: [`bad: FAR ${SILENT}`] });
});

it('takes an instance that was restored, and that nobody hears from, for silent', async () => {
  const first = await shop();
  const copy = first.registry.internals.replica.copyOf({ app: 'GATEWAY', id: 'g1' })!;
  first.stop();
  const { registry, run, look } = watchedFleet(first.clock);
  registry.internals.absorb({ ...copy, quietMs: undefined });
  await run(10);
  expect(await look()).toMatchObject({ problems: [], isSettled: false });
  await run(7);
  expect((await look()).sentences).toEqual([`bad: GATEWAY ${SILENT}`]);
});

it('makes one problem of most of the fleet falling silent, beside that of the gateway', async () => {
  const { add, gateway, orders, run, look } = await shop();
  const others = ['a', 'b', 'c', 'd'].map((name) => add(name, name, WELL));
  for (const each of [gateway, ...orders, ...others]) each.isQuiet = true;
  await run(5);
  expect((await look()).sentences).toEqual(['bad: 7 instances have fallen silent together', `bad: GATEWAY ${SILENT}`]);
});

it('cannot tell while it is new and empty, while it refills, or while an instance has never reported', async () => {
  const { registry, run, look } = watchedFleet();
  const doubts = async () => (await look()).blindSpots.map(({ text }) => text);
  expect(await doubts()).toEqual([expect.stringContaining('only just started')]);
  registry.renew('orders', 'o1');
  expect(await doubts()).toEqual([expect.stringContaining('refilling after a restart')]);
  await run(31);
  registry.register(reporter('orders', 'o1'));
  expect(await doubts()).toEqual([]);
  await run(6);
  expect(await look()).toMatchObject({ isSettled: false, problems: [], blindSpots: [{ apps: ['ORDERS'] }] });
});

it.each([
  [50, 300, 'bad: ORDERS answers 50% of its calls with 5xx'],
  [50, 4_000, 'warn: ORDERS answered 50% of its calls with 5xx, until 4 s ago'],
  // So few may well go on.
  [2, 4_000, 'warn: ORDERS answers 2% of its calls with 5xx'],
])('words %i errors, of which the last was %i ms ago, as "%s"', async (errors, calmMs, sentence) => {
  const { gateway, run, look } = await shop();
  gateway.traffic = [calls('orders', { '2xx': 200 - 2 * errors, '5xx': 2 * errors }, { calmMs })];
  await run(1);
  expect((await look()).sentences).toEqual([sentence]);
});

it('names an open circuit only while it is called', async () => {
  const { gateway, run, look } = await shop();
  const open = { name: 'prices', isOpen: true };
  gateway.circuits = [open];
  await run(1);
  expect((await look()).problems).toEqual([]);
  gateway.circuits = [{ ...open, perSecond: 0.4, shortCircuited: 4 }];
  await run(1);
  expect((await look()).sentences).toEqual(['bad: prices has its circuit open on 1 of 1 instance of GATEWAY']);
});

it('asks a larger fleet to report less often, and refuses what it has no room for', () => {
  const { registry } = watchedFleet();
  const { reports } = registry.internals;
  const text = JSON.stringify({ traffic: [], padding: 'x'.repeat(2_000) });
  const taken = Array.from({ length: 17_000 }, (_, index) => [
    reports.post({ app: 'A', id: `${index}` }, text),
    reports.intervalMs,
  ]);
  expect([taken[10], taken[199], taken[4_999], taken.at(-1)]).toEqual([
    [true, 1_000],
    [true, 2_000],
    [true, 10_000],
    [false, 18_100],
  ]);
  for (const index of taken.keys()) reports.forget({ app: 'A', id: `${index}` });
  expect(reports.intervalMs).toBe(1_000);
});

it.each([
  ['has 1 instance that hangs, has died or is cut off', 'had 1 instance that hung, had died or was cut off'],
  ['has 2 instances that cannot be reached', 'had 2 instances that could not be reached'],
  ['Its own calls to IS fail, which may be why.', 'Its own calls to IS failed, which might be why.'],
  ['only 6 calls may wait at once', 'only 6 calls might wait at once'],
  [
    'is.example:80 is down, as the health check has-disk fails.',
    'is.example:80 was down, as the health check has-disk failed.',
  ],
])('puts "%s" in the past', (now, then) => {
  expect(inPast(now)).toBe(then);
});
