import { calls, reporter, served } from '../../testing/reports';
import { watchedFleet } from '../../testing/watched-fleet';
import { lineOf, readLine } from './format';

const MINUTE_MS = 60_000;
const gatewaySeeing = (outcomes, more = {}) => [served(outcomes), calls('orders', outcomes, more)];
const WELL = gatewaySeeing({ '2xx': 100 }, { latency: [[10, 100]] });
const FAILING = gatewaySeeing({ '5xx': 100 }, { failures: [['o1', 100]] });

/** It ends on a whole minute. */
async function shop() {
  const fleet = watchedFleet();
  const gateway = fleet.add('gateway', 'g1', WELL);
  const orders = fleet.add('orders', 'o1', [], { version: '1' });
  await fleet.run(40);
  expect(fleet.clock.wallMs() % MINUTE_MS).toBe(0);
  const problems = async (from = fleet) => (await from.timeline()).entries.filter(({ type }) => type === 'problem');
  return { ...fleet, gateway, orders, problems };
}

/** The registry that follows this one, with all that it has handed out to be stored. */
async function successorOf(fleet: ReturnType<typeof watchedFleet>, downMs: number) {
  const lines = fleet.history.takeUnsaved({ isLast: true }).map(lineOf);
  fleet.stop();
  fleet.clock.advance(downMs);
  const next = watchedFleet(fleet.clock);
  await next.history.restore(
    (async function* () {
      yield* lines.map((line) => readLine(line)!);
    })(),
  );
  return next;
}

it('keeps an outage that nobody watched, at its worst and in the past tense, and logs its start and end', async () => {
  const { clock, gateway, logs, run, timeline, problems } = await shop();
  const startMs = clock.wallMs();
  for (const [traffic, seconds] of [
    [gatewaySeeing({ '2xx': 95, '5xx': 5 }), 3],
    [FAILING, 30],
    [WELL, 5],
    [FAILING, 22],
  ] as const) {
    gateway.traffic = traffic;
    await run(seconds);
  }
  expect(await problems()).toMatchObject([{ text: 'answers 100% of its calls with 5xx', endMs: undefined }]);
  gateway.traffic = WELL;
  await run(600);

  const [problem, ...others] = await problems();
  expect([problem, others]).toMatchObject([
    {
      tone: 'bad',
      app: 'ORDERS',
      text: 'answered 100% of its calls with 5xx',
      affects: ['GATEWAY'],
      isEndUnknown: undefined,
    },
    [],
  ]);
  expect(problem.cause).toBe('Within 10 s, 100 calls got a 5xx reply. Tries failed at o1.');
  expect([problem.atMs, problem.endMs!].map((ms) => Math.floor((ms - startMs) / 1000))).toEqual([0, 59]);
  expect(logs).toMatchObject([
    { msg: 'Problem began', problem: 'ORDERS answers 5% of its calls with 5xx' },
    { msg: 'Problem ended', problem: 'ORDERS answered 100% of its calls with 5xx', lastedMs: 59_000 },
  ]);
  const { minutes } = await timeline('orders', { sinceMs: startMs });
  expect(minutes!.slice(0, 2)).toMatchObject([
    { atMs: startMs, perSecond: 10, errorPercent: 87 },
    { atMs: startMs + MINUTE_MS, perSecond: 10, errorPercent: 0, p50Ms: 2.3, p99Ms: 2.3 },
  ]);
  expect(minutes).toHaveLength(11);
});

it('has deploys, drains, reloads and instances in one line, and no deploy for a restart', async () => {
  const { registry, gateway, add, run, timeline } = await shop();
  const before = (await timeline()).sentences.length;
  for (const step of [
    () => [registry.cancel('orders', 'o1'), add('orders', 'o1', [], { version: '1' })],
    () => ['o2', 'o3', 'o4'].map((id) => add('orders', id, [], { version: '2' })),
    () => ['o2', 'o3'].map((id) => registry.overrideStatus('orders', id, 'OUT_OF_SERVICE')),
    () => registry.removeOverride('orders', 'o2', 'UP'),
    () => (gateway.reload = { id: 1, agoMs: 0 }),
  ]) {
    step();
    await run(31);
  }
  const { sentences, entries } = await timeline();
  expect(sentences.slice(before).sort()).toEqual([
    'GATEWAY reloaded its settings on 1 instance',
    'ORDERS got version 2',
    'ORDERS had 1 instance put back into service',
    'ORDERS had 1 instance sign off',
    'ORDERS had 1 instance start',
    'ORDERS had 2 instances start',
    'ORDERS had 2 instances taken out of service',
  ]);
  expect(entries.find(({ type }) => type === 'deploy')!.cause).toBe('It first appeared on o2. Before, it had 1.');
  expect(entries.find(({ text }) => text.includes('sign off'))!.cause).toBe('o1. That left none.');
  expect((await timeline('gateway')).sentences).toEqual([
    'GATEWAY had 1 instance start',
    'GATEWAY reloaded its settings on 1 instance',
  ]);
});

it('shows an app the changes to the service whose problem affected it, and puts what lasts before the limit', async () => {
  const { gateway, add, run, timeline } = await shop();
  gateway.traffic = FAILING;
  await run(2);
  for (const name of ['mail', 'stock']) add(name, name, [], { version: '7' });
  expect((await timeline('gateway')).sentences.sort()).toEqual([
    'GATEWAY had 1 instance start',
    'ORDERS answers 100% of its calls with 5xx',
    'ORDERS had 1 instance start',
  ]);
  expect(await timeline(undefined, { limit: 1 })).toMatchObject({ entries: [{ type: 'problem' }], omitted: 4 });
});

it('keeps a day, and lets no wave of deploys push a problem out', async () => {
  const { clock, registry, gateway, run, timeline, problems } = await shop();
  gateway.traffic = FAILING;
  await run(2);
  gateway.traffic = WELL;
  await run(2);
  for (let version = 0; version < 2_500; version++) registry.register(reporter('busy', 'b', { version: `${version}` }));
  const { entries } = await timeline(undefined, { limit: 5_000 });
  expect([entries.filter(({ type }) => type === 'deploy').length, (await problems()).length]).toEqual([2_000, 0]);
  expect(entries.filter(({ type }) => type === 'problem')).toHaveLength(1);
  registry.cancel('busy', 'b');
  clock.stepWall(24 * 60 * MINUTE_MS + MINUTE_MS);
  await run(2);
  expect(await timeline('orders')).toMatchObject({ entries: [], minutes: [{ errorPercent: 0 }] });
});

it('carries a problem on over a short restart, and adds up the two parts of the minute', async () => {
  const first = await shop();
  first.gateway.traffic = FAILING;
  await first.run(10);
  const [before] = await first.problems();
  const next = await successorOf(first, 5_000);
  expect(await first.problems(next)).toMatchObject([{ isEndUnknown: true, text: expect.stringMatching(/^answered/) }]);
  const gateway = next.add('gateway', 'g1', FAILING);
  next.registry.internals.recovery.noteState();
  await next.run(11);
  expect(await first.problems(next)).toEqual([before]);
  gateway.traffic = WELL;
  await next.run(20);
  const { minutes } = await next.timeline('orders', { sinceMs: before.atMs });
  expect(minutes).toMatchObject([{ perSecond: 10, errorPercent: 50 }]);
  expect((await next.timeline()).sentences).toContain('The registry started again, after at most 5 s away');
});

it('knows from its history that it has lost instances, and misses a gateway that does not come back', async () => {
  const next = await successorOf(await shop(), 2_000);
  next.add('orders', 'o1', [], { version: '1' });
  await next.run(10);
  expect(await next.look()).toMatchObject({ problems: [], isSettled: false });
  await next.run(25);
  expect(await next.look()).toMatchObject({
    sentences: ['bad: GATEWAY is gone'],
    edges: [{ from: 'GATEWAY', to: 'ORDERS', isStale: true }],
  });
  expect((await next.timeline()).entries.filter(({ type }) => type === 'deploy')).toEqual([]);
});

it.each([
  [5_000, ['bad: GATEWAY is gone']],
  [3_600_000, []],
])('remembers a gateway that has died over a restart of %i ms as %j', async (downMs, sentences) => {
  const first = await shop();
  first.gateway.isQuiet = true;
  await first.run(400);
  const next = await successorOf(first, downMs);
  expect((await next.look()).sentences).toEqual(sentences);
});

it('keeps the troubles of two instances apart, though one follows the other closely', async () => {
  const { add, gateway, run, problems } = await shop();
  for (const id of ['o2', 'o3']) add('orders', id, []);
  for (const id of ['o1', 'o2']) {
    gateway.traffic = gatewaySeeing({ '2xx': 100 }, { troubles: [{ id, reason: 'stalled', forMs: 60_000 }] });
    await run(10);
    gateway.traffic = WELL;
    await run(5);
  }
  expect((await problems()).map(({ cause }) => cause!.slice(0, 2)).sort()).toEqual(['o1', 'o2']);
});
