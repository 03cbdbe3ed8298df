import { defer } from '@rollcall/testing/cleanup';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { readEvents } from '@rollcall/testing/streams';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';
import { calls, reporter, served } from '../../testing/reports';

const JSON_TYPE = { 'content-type': 'application/json' };
const STREAM = { 'hystrix.stream': '/actuator/hystrix.stream' };

/**
 * A registry in which each instance, named `app` or `app/id`, tells these things, or nothing. Hystrix's messages go in
 * its stream, and the rest in a report.
 */
async function fleet(instances: Record<string, { type: string }[] | undefined>) {
  const { url, registry } = await serveRegistry({ circuits: { intervalMs: 400 } });
  for (const [name, told = []] of Object.entries(instances)) {
    const messages = told.filter(({ type }) => type.startsWith('Hystrix'));
    const traffic = told.filter(({ type }) => type.startsWith('Rollcall'));
    const { port } = await serve((_request, response) => {
      const frames = messages.map((message) => `data: ${JSON.stringify(message)}\n\n`).join('');
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(frames);
      const timer = setInterval(() => response.write(frames), 200);
      response.on('close', () => clearInterval(timer));
    });
    const [app, id = app] = name.split('/');
    const metadata = { ...(messages.length > 0 && STREAM), ...(traffic.length > 0 && reporter(app, id).metadata) };
    registry.register(instanceAt(app, port, { id, metadata }));
    if (traffic.length === 0) continue;
    const body = JSON.stringify({ traffic, circuits: told.filter(({ type }) => type === 'circuit') });
    const send = () => call(`${url}/api/v1/reports/${app}/${id}`, { method: 'PUT', headers: JSON_TYPE, body });
    expect((await send()).status).toBe(204);
    const timer = setInterval(() => send().catch(() => undefined), 1_000);
    defer(() => clearInterval(timer));
  }
  const readyAtMs = Date.now();
  const read = () =>
    eventually(async () => {
      const { json } = await call(`${url}/api/v1/overview`);
      expect([json.isSettled, json.nowMs > readyAtMs + 50]).toEqual([true, true]);
      const sentences = json.problems.map(({ subject, text }) => `${subject} ${text}`);
      return { ...json, sentences, of: (name: string) => json.services.find((service) => service.name === name) };
    });
  return { url, registry, read, overview: await read() };
}

it('names a service that answers 500 behind a closed circuit, and corrects that circuit but not Turbine', async () => {
  const command = { type: 'HystrixCommand', name: 'pay', requestCount: 247, errorCount: 0, rollingCountSuccess: 247 };
  const failing = calls('pay', { '5xx': 247 }, { uncounted: [['pay', 247]], failures: [['p1', 247]] });
  const circuit = { type: 'circuit', name: 'pay', tried: 247, success: 247 };
  const { url, overview } = await fleet({
    gateway: [command, circuit, served({ '5xx': 247 }), failing],
    'pay/p1': undefined,
  });
  expect(overview.sentences).toEqual(['PAY answers 100% of its calls with 5xx']);
  expect(overview.problems).toMatchObject([
    { tone: 'bad', affects: ['GATEWAY'], cause: expect.stringContaining('at p1') },
  ]);
  const [summaries, turbine] = await Promise.all(
    ['api/v1/circuits', 'turbine.stream'].map((path) => readEvents(`${url}/${path}`)),
  );
  await eventually(() => {
    expect(summaries.data.at(-1).circuits).toMatchObject([
      { errorPercent: 100, serverErrors: 247, counts: { success: 0 } },
    ]);
    expect(turbine.data.at(-1)).toEqual({ ...command, currentTime: expect.any(Number), reportingHosts: 1 });
  });
});

it('adds no hop to the calls that arrive, counts a reply once, and leaves out what is unknown', async () => {
  const { overview } = await fleet({
    gateway: [served({ '2xx': 100 }), calls('orders', { '2xx': 100 })],
    orders: [served({ '2xx': 101 }), calls('stock', { '2xx': 290, '4xx': 10 })],
    'stock/1': [served({ '2xx': 150 })],
    'stock/2': undefined,
    'mail/1': [served({ '2xx': 50 })],
    'mail/2': undefined,
    idle: [served({})],
    dark: undefined,
  });
  expect(overview).toMatchObject({ arriving: { perSecond: 10 }, problems: [] });
  expect(overview.of('ORDERS').traffic).toMatchObject({ calls: 100, errorPercent: 0, isPartial: false });
  expect(overview.of('STOCK').traffic).toMatchObject({ outcomes: { '2xx': 290, '4xx': 10 }, isPartial: false });
  expect(overview.of('MAIL').traffic).toMatchObject({ calls: 50, isPartial: true });
  expect(overview.of('IDLE').traffic).toEqual({ perSecond: 0, calls: 0, outcomes: {}, isPartial: false });
  expect(overview.of('DARK').traffic).toBeUndefined();
});

it('puts a cause before its effects, follows them up to a fallback, and tells shedding from failing', async () => {
  const { overview } = await fleet({
    gateway: [
      served({ '2xx': 100, '5xx': 40 }),
      calls('web', { '2xx': 50 }),
      calls('search', { '2xx': 50, shed: 40 }, { limit: 6 }),
    ],
    web: [served({ '2xx': 50 }), calls('cart', { '5xx': 50 })],
    cart: [served({ '5xx': 50 }), calls('db.example:5432', { timeout: 50 })],
    search: [served({ '2xx': 50 })],
  });
  expect(overview.sentences).toEqual([
    'SEARCH is overloaded',
    'db.example:5432 fails 100% of its calls',
    'CART answers 100% of its calls with 5xx',
  ]);
  expect(overview.problems.map(({ affects }) => affects)).toEqual([['GATEWAY'], ['CART', 'WEB'], ['WEB']]);
});

it('lists a chain of effects from its cause upwards', async () => {
  const failing = (callee: string) => [served({ '5xx': 50 }), calls(callee, { '5xx': 50 })];
  const { overview } = await fleet({ shop: failing('orders'), orders: failing('pay'), pay: [served({ '5xx': 50 })] });
  expect(overview.problems.map(({ app }) => app)).toEqual(['PAY', 'ORDERS', 'SHOP']);
});

it("names a gateway's own 5xx, and a small caller's failures at a busy service", async () => {
  const { overview } = await fleet({
    gateway: [served({ '2xx': 9_700, '5xx': 300 }), calls('stock', { '2xx': 9_700 })],
    batch: [calls('stock', { noReply: 5 })],
    stock: undefined,
  });
  expect(overview.sentences).toEqual([
    'STOCK fails 100% of the calls from BATCH',
    'GATEWAY answers 3% of its calls with 5xx',
  ]);
});

it('says who has set an instance aside and since when, until it is drained', async () => {
  const aside = calls('pay', { '2xx': 10 }, { troubles: [{ id: 'p1', reason: 'stalled', forMs: 60_000 }] });
  const { overview, registry, read } = await fleet({ 'web/w1': [aside], 'pay/p1': undefined, 'pay/p2': undefined });
  expect(overview.problems).toMatchObject([{ app: 'PAY', id: 'p1', cause: 'p1: set aside by WEB.' }]);
  expect(overview.troubles).toMatchObject([
    { complaints: [{ by: { app: 'WEB', id: 'w1' }, sinceMs: overview.nowMs - 60_000 }] },
  ]);
  registry.overrideStatus('pay', 'p1', 'OUT_OF_SERVICE');
  await eventually(async () => expect(await read()).toMatchObject({ problems: [], troubles: [] }));
});

it('names a service whose callers give up on it, but not one long poll that is left', async () => {
  const { overview } = await fleet({
    gateway: [served({ abandoned: 31 }), calls('hung', { unanswered: 30 }), calls('polls', { unanswered: 1 })],
    hung: [served({})],
    polls: undefined,
  });
  expect(overview.sentences).toEqual(['HUNG fails 100% of its calls']);
  expect(overview.arriving).not.toHaveProperty('errorPercent');
});

it('names an instance whose port is closed, unless calls to its app get through', async () => {
  const { registry, url } = await fleet({ web: [calls('fenced', { '2xx': 5 })] });
  for (const app of ['crashed', 'fenced']) registry.register(instanceAt(app, await freePort(), { metadata: STREAM }));
  await eventually(async () =>
    expect((await call(`${url}/api/v1/overview`)).json).toMatchObject({
      problems: [{ subject: 'CRASHED', text: 'has 1 instance that cannot be reached', tone: 'bad' }],
      blindSpots: [{ apps: ['CRASHED', 'FENCED'], text: expect.stringContaining('ECONNREFUSED') }],
    }),
  );
});

it('draws a Java caller from its Hystrix commands, and claims no status for them', async () => {
  const latencyExecute = { 50: 10, 90: 20, 99: 100, 100: 900 };
  const feign = {
    type: 'HystrixCommand',
    name: 'Pay#find()',
    group: 'pay',
    rollingCountSuccess: 80,
    rollingCountFailure: 20,
    latencyExecute,
  };
  const { overview } = await fleet({ java: [feign, { ...feign, name: 'Local', group: 'local' }], pay: undefined });
  expect(overview.edges).toMatchObject([{ from: 'JAVA', to: 'PAY', traffic: { perSecond: 10, errorPercent: 20 } }]);
  const { outcomes, p99Ms } = overview.edges[0].traffic;
  expect([outcomes, Math.round(p99Ms / 100)]).toEqual([{ succeeded: 80, failed: 20 }, 1]);
});

it("believes a service's own 5xx over a command that took them for successes", async () => {
  const command = { type: 'HystrixCommand', name: 'pay', rollingCountSuccess: 250 };
  const { overview } = await fleet({ zuul: [command], pay: [served({ '5xx': 247 })] });
  expect(overview.of('PAY').traffic).toMatchObject({ errorPercent: 100, outcomes: { '5xx': 247 } });
  expect(overview.sentences).toEqual(['PAY answers 100% of its calls with 5xx']);
});

it('takes from a malformed report only what fits', async () => {
  const outcomes = [['2xx', 5], ['5xx', -1], ['__proto__', 9], null, ['4xx', '7']];
  const odd = {
    type: 'RollcallCalls',
    name: 'pay',
    outcomes,
    perSecond: 'x',
    latency: [[1e9, 1]],
    troubles: [null, { id: 1 }],
    failures: 3,
  };
  const { overview } = await fleet({ web: [odd, { type: 'RollcallRoute' }], pay: undefined });
  expect(overview.edges).toEqual([
    {
      from: 'WEB',
      to: 'PAY',
      retries: 0,
      traffic: { perSecond: 0, calls: 5, outcomes: { '2xx': 5 }, errorPercent: 0, isPartial: false },
    },
  ]);
});
