import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AccessControl } from '@rollcall/core';
import { folderWith } from '@rollcall/testing/files';
import { instance } from '@rollcall/testing/fixtures';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry, type TestRegistryOptions } from '../../testing/registry';
import { calls, reporter, served } from '../../testing/reports';

const STORED = readFileSync(join(__dirname, '../../fixtures/orders-format-1.json'), 'utf8');
const JSON_TYPE = { 'content-type': 'application/json' };
const SPLIT = { kind: 'split', app: 'orders', shares: [{ version: '2', percent: 25 }] };

async function node(options: TestRegistryOptions = {}) {
  const served = await serveRegistry(options);
  const { url, registry } = served;
  const send = (path: string, body: object, auth?: string, method = 'POST') =>
    call(`${url}/api/v1/${path}`, { method, auth, headers: JSON_TYPE, body: JSON.stringify(body) });
  const add = (id: string, version = '1', zone = 'east') =>
    registry.register(reporter('orders', id, { version, zone }));
  const shown = () =>
    registry.read
      .application('orders')
      ?.instances.map(({ id, status, metadata }) => `${id} ${status} ${metadata.weight}`)
      .sort();
  const report = (app: string, id: string, ...traffic: object[]) =>
    send(`reports/${app}/${id}`, { traffic }, undefined, 'PUT');
  const overview = async () => (await call(`${url}/api/v1/overview`)).json;
  return { ...served, send, add, shown, report, overview };
}

it('needs the right to the app, or admin for the fleet, and says who gave each order', async () => {
  const tokens = [
    { token: 'own', name: 'deploy-job', role: 'write', app: 'orders' },
    { token: 'other', role: 'write', app: 'mail' },
    { token: 'reader', role: 'read' },
    { token: 'peer', role: 'peer' },
    { token: 'root', role: 'admin' },
  ] as const;
  const { url, send, add } = await node({ access: new AccessControl({ tokens }) });
  add('a');
  const statuses = (path: string, body: object) =>
    Promise.all(tokens.map(async ({ token }) => (await send(path, body, `token:${token}`)).status));
  expect(await statuses('orders', { kind: 'drain', zone: 'west' })).toEqual([403, 403, 403, 403, 200]);
  expect(await statuses('orders/lift', SPLIT)).toEqual([200, 403, 403, 403, 200]);
  await send('orders', { ...SPLIT, by: 'a stranger', why: 'A canary' }, 'token:own');
  expect((await call(`${url}/api/v1/orders`, { auth: 'token:reader' })).json.orders).toEqual([
    { kind: 'drain', zone: 'west', by: 'admin token', atMs: expect.any(Number) },
    { ...SPLIT, app: 'ORDERS', by: 'deploy-job', why: 'A canary', atMs: expect.any(Number) },
  ]);
});

it.each([
  [{ kind: 'stop' }, 400, 'kind must be drain, split or release'],
  [{ kind: 'drain', app: 'orders' }, 400, 'id is missing, and so are version and zone'],
  [{ kind: 'drain', app: '', zone: 'east' }, 400, 'app is empty'],
  [{ kind: 'drain', version: '1' }, 400, 'app is missing'],
  [{ kind: 'drain', app: 'orders', id: 'none' }, 404, 'has no instance "none"'],
  [{ ...SPLIT, app: 'ordres' }, 404, 'No instance of "ORDRES" is registered'],
  [
    {
      ...SPLIT,
      shares: [
        { version: '1', percent: 60 },
        { version: '2', percent: 50 },
      ],
    },
    400,
    'add up to 110%',
  ],
  [
    {
      ...SPLIT,
      shares: [
        { version: '1', percent: 5 },
        { version: '1', percent: 6 },
      ],
    },
    400,
    'name a version twice',
  ],
  [{ ...SPLIT, shares: [{ version: '1', percent: -1 }] }, 400, 'shares[0].percent must be'],
  [{ ...SPLIT, why: 'x'.repeat(1_001) }, 400, 'why is longer than 1000'],
])('refuses %j', async (body, status, text) => {
  const { send, add, registry } = await node();
  add('a');
  expect(await send('orders', body)).toMatchObject({ status, text: expect.stringContaining(text) });
  expect(registry.internals.orders.all()).toEqual([]);
});

it.each([
  ['answers 500 by its own count', (report) => report('orders', 'b', served({ '5xx': 9 }))],
  [
    'fails its callers',
    (report) => report('web', 'w', calls('orders', { '2xx': 50, '5xx': 20 }, { failures: [['b', 20]] })),
  ],
  [
    'has been set aside',
    (report) => report('web', 'w', calls('orders', {}, { troubles: [{ id: 'b', reason: 'stalled' }] })),
  ],
])('asks before an order leaves only an instance that %s', async (_how, fall) => {
  const { registry, send, add, report, shown } = await node();
  add('a');
  add('b', '2');
  registry.register(reporter('web', 'w'));
  const [drain, split] = [
    { kind: 'drain', app: 'orders', id: 'a' },
    { ...SPLIT, shares: [{ version: '2', percent: 100 }] },
  ];
  expect((await send('orders', drain)).status).toBe(200);
  await fall(report);
  await send('orders/lift', drain);
  for (const order of [drain, split]) {
    expect(await send('orders', order)).toMatchObject({
      status: 409,
      headers: { 'x-rollcall-confirm': 'true' },
      text: 'That would leave ORDERS with no working instance, as b is failing.',
    });
  }
  expect(shown()).toEqual(['a UP undefined', 'b UP undefined']);
  expect((await send('orders', { ...drain, isConfirmed: true })).status).toBe(200);
});

const splitOf = (shares: Record<string, number>) => ({
  ...SPLIT,
  shares: Object.entries(shares).map(([version, percent]) => ({ version, percent })),
});
const drainOf = (version: string) => ({ kind: 'drain', app: 'orders', version });

it.each([
  ['holding the next back', { 2: 0 }, splitOf({ 3: 0 }), 'ORDERS 2'],
  ['a share for the old', { 2: 0 }, splitOf({ 1: 50 }), 'ORDERS 2'],
  ['draining the old', { 2: 0 }, drainOf('1'), 'ORDERS 2'],
  ['a misspelt version', { 2: 100 }, splitOf({ '2.O': 100 }), 'ORDERS 1'],
  ['keeping the hold', { 2: 0 }, splitOf({ 2: 0, 3: 0 }), undefined],
  ['naming the version', { 2: 0 }, splitOf({ 2: 5 }), undefined],
  ['going back by a split', { 2: 100 }, splitOf({ 2: 0 }), undefined],
  ['going back by a drain', { 2: 100 }, drainOf('2'), undefined],
])('asks before a version that is held back gets calls by an oversight: %s', async (_, inForce, order, woken) => {
  const { send, add } = await node();
  for (const version of ['1', '2']) add(version, version);
  expect((await send('orders', splitOf(inForce))).status).toBe(200);
  expect(await send('orders', order)).toMatchObject(
    woken ? { status: 409, text: expect.stringContaining(`send calls to ${woken}, which`) } : { status: 200 },
  );
});

it('names the drain that keeps a version from its share', async () => {
  const { send, add } = await node();
  for (const version of ['1', '2']) add(version, version);
  await send('orders', { ...drainOf('2'), by: 'ops' });
  expect((await send('orders', SPLIT)).json.notes[1]).toMatch(/^The drain of .*, by ops at .*, still holds/);
});

it('says which callers cannot follow a split, and which drain still holds', async () => {
  const { registry, send, add, report, overview } = await node();
  ['a', 'b'].forEach((id) => add(id, '1', id));
  registry.register(instance('java', 'j'));
  const pod = instance('pod', 'p', { metadata: { 'rollcall.source': 'kubernetes' } });
  registry.internals.mirrored.put(pod, { title: 'Kubernetes', isCurrent: true });
  registry.register(reporter('web', 'w'));
  await report('web', 'w', calls('orders', { '2xx': 5 }, { ignoresWeights: true }));
  await eventually(async () => expect((await overview()).edges).toHaveLength(1));
  expect((await send('orders', SPLIT)).json.notes).toEqual([
    'No instance of version "2" is up; there is "1".',
    expect.stringMatching(/^WEB cannot follow the shares/),
    expect.stringMatching(/^Any calls from JAVA, which send no reports, cannot follow/),
    expect.stringMatching(/^Any calls from POD, which are mirrored, follow the shares only through a gateway/),
  ]);
  await send('orders', { kind: 'drain', zone: 'a', by: 'ops' });
  expect((await send('orders/lift', { kind: 'drain', app: 'orders', id: 'a' })).json).toEqual({
    notes: ['The drain of every app in zone a, by ops at 127.0.0.1, still holds.'],
  });
});

it("names a failing version however small its share, by its callers' tries", async () => {
  const { registry, send, report, overview } = await node();
  for (const version of ['1', '2']) registry.register(instance('orders', version, { metadata: { version } }));
  registry.register(reporter('web', 'w'));
  await send('orders', { ...SPLIT, shares: [{ version: '2', percent: 5 }] });
  const tries = (version: string, outcomes: object) => calls('orders', outcomes, { type: 'RollcallTries', version });
  await report(
    'web',
    'w',
    calls('orders', { '2xx': 995, '5xx': 5 }),
    tries('1', { '2xx': 950 }),
    tries('2', { '2xx': 45, '5xx': 5 }),
  );
  await eventually(async () =>
    expect(await overview()).toMatchObject({
      problems: [
        { kind: 'version', tone: 'bad', app: 'ORDERS', subject: 'ORDERS 2', text: 'answers 10% of its calls with 5xx' },
      ],
      services: [
        {
          versions: [
            { version: '1', percent: 95, traffic: { errorPercent: 0 } },
            { version: '2', percent: 5 },
          ],
        },
        {},
      ],
    }),
  );
});

it('opens a state file with orders of format 1, and keeps them', async () => {
  const stateFile = join(folderWith({ 'state.json': STORED }), 'state.json');
  const clock = { monotonicMs: () => performance.now(), wallMs: () => 1_798_880_460_000 };
  await (await node({ stateFile, clock })).close();
  expect(JSON.parse(readFileSync(stateFile, 'utf8')).orders).toEqual(JSON.parse(STORED).orders);
  const { add, shown } = await node({ stateFile, clock });
  [['o1'], ['o2', '1', 'Zürich'], ['o3'], ['o4', '2']].forEach((args) => add(...(args as [string])));
  await eventually(() => expect(shown()).toEqual(['o1 OUT_OF_SERVICE 3', 'o2 OUT_OF_SERVICE 3', 'o3 UP 3', 'o4 UP 1']));
});

async function expectShared(start: () => ReturnType<typeof node>, other: Awaited<ReturnType<typeof node>>) {
  other.add('a');
  other.add('b', '2');
  await other.send('orders', SPLIT);
  const late = await start();
  await eventually(() => expect(late.shown()).toEqual(['a UP 3', 'b UP 1']));
  await late.send('orders/lift', SPLIT);
  await late.send('orders', { kind: 'drain', app: 'orders', version: '2' });
  await eventually(() => expect(other.shown()).toEqual(['a UP undefined', 'b OUT_OF_SERVICE undefined']));
  return late;
}

it('shares orders with a peer that starts later', async () => {
  const port = await freePort();
  const first = await node({ peers: { peers: [`127.0.0.1:${port}`], startTimeoutMs: 0 } });
  await expectShared(() => node({ port, peers: { peers: [first.url] } }), first);
});

itWithRedis('shares orders through Redis, which keeps them when every node has stopped', async () => {
  const { url } = await runRedis();
  const first = await node({ redis: { url } });
  const second = await expectShared(() => node({ redis: { url } }), first);
  await Promise.all([first.close(), second.close()]);
  expect((await node({ redis: { url } })).shown()).toEqual(['a UP undefined', 'b OUT_OF_SERVICE undefined']);
});
