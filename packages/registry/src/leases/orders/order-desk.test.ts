import { instance } from '@rollcall/testing/fixtures';
import { watchedFleet } from '../../../testing/watched-fleet';

const BY = { by: 'ops' };
const DAY_MS = 86_400_000;

function fleet() {
  const watched = watchedFleet();
  const { registry, add } = watched;
  const { desk, orders } = registry.internals;
  const join = (id: string, version = '1', zone = 'east', app = 'orders') => add(app, id, [], { version, zone });
  const shown = (pick: (record) => unknown) =>
    registry.read
      .applications()
      .applications.flatMap(({ instances }) => instances.map(pick))
      .join(' ');
  const drained = () => shown(({ id, status }) => (status === 'OUT_OF_SERVICE' ? id : '-'));
  const weights = () => shown(({ metadata }) => metadata.weight ?? '-');
  const release = (percent: number, run = 'r') =>
    desk.give({ kind: 'release', app: 'ORDERS', version: '2', percent, run }, BY);
  return { ...watched, desk, orders, join, drained, weights, release };
}

it('holds a drain through a restart and for later instances, and lifts each drain alone', () => {
  const { registry, desk, join, drained } = fleet();
  const [ofId, ofVersion, ofZone] = [{ app: 'ORDERS', id: 'a' }, { app: 'ORDERS', version: '2' }, { zone: 'WEST' }].map(
    (terms) => ({ kind: 'drain' as const, ...terms }),
  );
  join('a');
  for (const terms of [ofId, ofVersion, ofZone]) desk.give(terms, BY);
  registry.cancel('orders', 'a');
  const seen: string[] = [];
  registry.on('change', ({ instance }) => seen.push(instance.status));
  [['a'], ['b', '2', 'west'], ['c'], ['d', '2', 'east', 'mail'], ['e', '1', 'west', 'mail']].forEach((args) =>
    join(...(args as [string])),
  );
  expect([drained(), seen[0]]).toEqual(['a b - - e', 'OUT_OF_SERVICE']);
  desk.lift({ kind: 'drain', zone: 'west' }, BY);
  expect(drained()).toBe('a b - - -');
  desk.lift(ofVersion, BY);
  expect(drained()).toBe('a - - - -');
});

it("keeps Eureka's overrides apart from drains", () => {
  const { registry, desk, join, drained } = fleet();
  const terms = { kind: 'drain', zone: 'east' } as const;
  ['a', 'b'].forEach((id) => join(id));
  desk.give(terms, BY);
  registry.overrideStatus('orders', 'a', 'OUT_OF_SERVICE');
  registry.overrideStatus('orders', 'b', 'OUT_OF_SERVICE');
  registry.removeOverride('orders', 'b');
  // It is still asked for its true status.
  expect(registry.renew('orders', 'b')).toBe('register-again');
  join('b');
  expect(drained()).toBe('a b');
  desk.lift(terms, BY);
  expect(drained()).toBe('a -');
});

it('forgets a drained id that has been away for a day, and no other drain', () => {
  const { clock, registry, desk, orders } = fleet();
  registry.register(instance('orders', 'here', { lease: { renewalIntervalSecs: 100_000, durationSecs: 300_000 } }));
  for (const terms of [{ id: 'here' }, { id: 'away' }, { version: '9' }])
    desk.give({ kind: 'drain', app: 'ORDERS', ...terms }, BY);
  const leftAt = (nowMs: number) => (desk.sweep(clock.monotonicMs() + nowMs), orders.inForce().length);
  expect([leftAt(0), leftAt(DAY_MS - 1), leftAt(DAY_MS)]).toEqual([3, 3, 2]);
  expect(orders.latest({ kind: 'drain', app: 'ORDERS', id: 'away' })).toMatchObject({
    isLifted: true,
    by: 'the registry',
  });
});

it('weighs an app again as instances come and go, and never shows a newcomer without a weight', async () => {
  const { registry, desk, join, weights, run } = fleet();
  join('a');
  desk.give({ kind: 'split', app: 'ORDERS', shares: [{ version: '2', percent: 20 }] }, BY);
  join('b', '2');
  expect(weights()).toBe('1 0');
  await run(1);
  expect(weights()).toBe('4 1');
  join('c');
  await run(1);
  expect(weights()).toBe('2 1 2');
  desk.give({ kind: 'drain', app: 'ORDERS', id: 'c' }, BY);
  expect(weights()).toBe('4 1 4');
  // As when a Java peer hands back what it has read here.
  registry.register(registry.read.instance('orders', 'b')!);
  desk.lift({ kind: 'split', app: 'ORDERS', shares: [] }, BY);
  expect(weights()).toBe('- - -');
});

it('gives the old version its calls back when a release is no longer renewed, and does not let that run go on', async () => {
  const { join, weights, run, release, timeline, logs } = fleet();
  join('a');
  join('b', '2');
  for (let turn = 0; turn < 3; turn++) {
    release(25);
    await run(10);
  }
  expect(weights()).toBe('3 1');
  expect(() => release(5, 'another')).toThrow('The release of ORDERS 2 at 25% is under way, by ops.');
  await run(6);
  expect(weights()).toBe('10000 0');
  expect(() => release(50)).toThrow('It was ended by the registry. Its command has stopped');
  const told = [
    'ORDERS 2 was released to 25% of the calls',
    'A split of ORDERS (2=0%) was ordered',
    'ORDERS 2 was taken back at 25%',
  ];
  expect((await timeline()).sentences).toEqual(expect.arrayContaining(told));
  expect(logs.map(({ order }) => order)).toEqual(told);
});

it('makes a split of a release that reaches 100, and lets an operator end one with a split', () => {
  const { desk, orders, join, weights, release } = fleet();
  join('a');
  join('b', '2');
  release(5);
  desk.give({ kind: 'split', app: 'ORDERS', shares: [{ version: '2', percent: 50 }] }, { by: 'on-call' });
  expect(() => release(100)).toThrow('It was ended by on-call.');
  expect(weights()).toBe('1 1');
  for (const percent of [5, 100, 100]) release(percent, 'next');
  expect([weights(), orders.inForce()]).toMatchObject([
    '0 10000',
    [{ kind: 'split', shares: [{ version: '2', percent: 100 }] }],
  ]);
});

it("refuses more orders for an app than its limit, and still takes another app's", () => {
  const { desk } = fleet();
  const drain = (app: string, index: number) => desk.give({ kind: 'drain', app, version: `${index}` }, BY);
  for (let index = 0; index < 500; index++) drain('BUSY', index);
  expect(() => drain('BUSY', 500)).toThrow('"BUSY" has its limit of 500 orders');
  expect([drain('BUSY', 0).app, drain('OTHER', 0).app]).toEqual(['BUSY', 'OTHER']);
});
