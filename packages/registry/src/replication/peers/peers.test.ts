import { AccessControl } from '@rollcall/core';
import { certificate } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../../testing/registry';

type Node = Awaited<ReturnType<typeof serveRegistry>>;

const order = (fields = {}) => instance('orders', 'o1', { dirtyAtMs: 100, ...fields });
const shown = (node: Node, id = 'o1') => node.registry.read.instance('orders', id);
const linksOf = async (node: Node) => (await call(`${node.url}/api/v1/status`)).json.links;

/** Two nodes with one shared peer list, and a switch that parts them. */
async function pair(options = {}) {
  const ports = [await freePort(), await freePort()];
  const peers = { peers: ports.map((port) => `http://127.0.0.1:${port}/eureka/`), ...options };
  const network = { isCut: false };
  const intercept = (request, response, pass) =>
    network.isCut && /replication/.test(request.url) ? response.destroy() : pass();
  const [a, b] = await Promise.all(ports.map((port) => serveRegistry({ port, peers, intercept })));
  return { a, b, network, peers };
}

it('carries every kind of write, and knows itself in a shared list on one host', async () => {
  const { a, b } = await pair();
  await a.eureka.register(order());
  await eventually(() => expect(shown(b)).toEqual({ ...shown(a), lease: expect.anything() }));
  await b.eureka.send('PUT', 'apps/orders/o1/status?value=OUT_OF_SERVICE');
  await eventually(() =>
    expect(shown(a)).toMatchObject({ status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' }),
  );
  await a.eureka.send('PUT', 'apps/orders/o1/metadata?weight=3');
  await eventually(() => expect(shown(b)).toMatchObject({ status: 'OUT_OF_SERVICE', metadata: { weight: '3' } }));
  await a.eureka.send('DELETE', 'apps/orders/o1/status?value=UP');
  await eventually(() => expect(shown(b)).toMatchObject({ status: 'UP', overriddenStatus: 'UNKNOWN' }));
  const before = shown(a)!.lease.renewedAtMs;
  await eventually(async () => {
    await b.eureka.send('PUT', 'apps/orders/o1');
    expect(shown(a)!.lease.renewedAtMs).toBeGreaterThan(before + 50);
  });
  await b.eureka.send('DELETE', 'apps/orders/o1');
  await eventually(() => expect(shown(a)).toBeUndefined());

  expect(await linksOf(a)).toMatchObject([{ kind: 'self' }, { kind: 'rollcall', state: 'up' }]);
  expect((await a.eureka.get('status')).text).toContain(`"available-replicas":"${b.url}/eureka/,"`);
});

it('converges after a partition with no help from clients, even when its queue overflowed', async () => {
  const { a, b, network } = await pair({ maxQueued: 3 });
  for (const id of ['left', 'drained']) a.registry.register(instance('orders', id));
  await eventually(() => expect(b.registry.read.count()).toBe(2));
  network.isCut = true;
  for (let index = 0; index < 600; index++) a.registry.register(instance('orders', `new-${index}`));
  a.registry.cancel('orders', 'left');
  b.registry.mergeMetadata('orders', 'left', { edited: 'later' });
  b.registry.overrideStatus('orders', 'drained', 'OUT_OF_SERVICE');
  await eventually(async () =>
    expect((await linksOf(a))[1]).toMatchObject({
      state: 'down',
      queued: 3,
      lastError: { message: expect.any(String) },
    }),
  );
  network.isCut = false;
  for (const { registry } of [a, b]) {
    await eventually(() => expect(registry.read.applications().hashCode).toBe('OUT_OF_SERVICE_1_UP_600_'));
  }
  await eventually(async () => expect((await linksOf(a))[1]).toMatchObject({ state: 'up', queued: 0 }));
});

it('spares the leases that renew at a peer while the link is down, and evicts the dead once it is back', async () => {
  const { a, b, network } = await pair();
  const lease = { renewalIntervalSecs: 1, durationSecs: 2 };
  for (const id of ['alive', 'dead']) a.registry.register(instance('orders', id, { lease }));
  await eventually(async () => expect([b.registry.read.count(), (await linksOf(b))[0].state]).toEqual([2, 'up']));
  const renewing = setInterval(() => a.registry.renew('orders', 'alive'), 200).unref();
  const evicted: string[] = [];
  b.registry.on('evicted', ({ id }) => evicted.push(id));
  network.isCut = true;
  // This one renews nowhere, and its eviction shows that a lease has passed.
  b.registry.register(instance('orders', 'own', { lease: { ...lease, durationSecs: 3 } }));
  await eventually(() => expect(evicted).toEqual(['own']));
  network.isCut = false;
  await eventually(() => expect(evicted).toEqual(['own', 'dead']));
  clearInterval(renewing);
});

it('refuses reads, and takes writes, until it has copied a peer', async () => {
  const gate = deferred();
  const old = await serveRegistry({ intercept: (_request, _response, pass) => gate.promise.then(pass) });
  old.registry.register(order({ status: 'DOWN' }));
  const port = await freePort();
  const starting = serveRegistry({ port, peers: { peers: [old.url] } });
  const statusOf = async (path: string, options?: object) =>
    (await call(`http://127.0.0.1:${port}${path}`, options)).status;
  await eventually(async () => expect(await statusOf('/api/v1/status')).toBe(200));
  for (const path of ['/eureka/apps', '/eureka/apps/delta', '/eureka/apps/orders', '/eureka/vips/x', '/api/v1/watch']) {
    expect(await statusOf(path)).toBe(503);
  }
  expect(await statusOf('/eureka/apps/orders/none', { method: 'PUT' })).toBe(404);
  gate.resolve();
  expect(await (await starting).eureka.instancesOf('orders')).toMatchObject([{ status: 'DOWN' }]);
});

it('starts without a peer that never answers, and sends it one request at a time', async () => {
  let requests = 0;
  const stalled = await serve(() => void requests++);
  const node = await serveRegistry({ peers: { peers: [stalled.url], startTimeoutMs: 50, timeoutMs: 60_000 } });
  for (let turn = 0; turn < 20; turn++)
    expect((await node.eureka.register(order({ dirtyAtMs: turn + 1 }))).status).toBe(204);
  expect(await linksOf(node)).toMatchObject([{ state: 'connecting', queued: 1 }]);
  expect(requests).toBe(1);
});

it('sends its last writes as it stops', async () => {
  const { a, b } = await pair();
  await eventually(async () => expect((await linksOf(a))[1].state).toBe('up'));
  for (let index = 0; index < 600; index++) a.registry.register(instance('orders', `o${index}`));
  await a.replication!.stop();
  expect(b.registry.read.count()).toBe(600);
});

it('needs peer or admin credentials, over TLS, and shows a refusal without the secret', async () => {
  const tls = await certificate('peer');
  const tokens = [
    { token: 'peer-secret', role: 'peer' },
    { token: 'orders-secret', role: 'write', app: 'orders' },
  ] as const;
  const guarded = await serveRegistry({
    tls,
    access: new AccessControl({ user: { name: 'ops', password: 'p@ss-secret' }, tokens }),
  });
  const logger = recordingLogger();
  const join = async (id: string, url: string, token?: string) => {
    const node = await serveRegistry({
      logger,
      peers: { peers: [url], token, tls: { ca: tls.cert }, startTimeoutMs: 0 },
    });
    node.registry.register(instance('orders', id));
    return eventually(async () => {
      const [link] = await linksOf(node);
      expect(link.state === 'down' || shown(guarded, id)).toBeTruthy();
      return link;
    });
  };
  expect((await join('none', guarded.url)).lastError.message).toContain('401');
  expect((await join('app', guarded.url, 'orders-secret')).lastError.message).toContain('peer or admin');
  await join('peer', guarded.url, 'peer-secret');
  expect((await join('admin', guarded.url.replace('//', '//ops:p@ss-secret@'))).address).toBe(`${guarded.url}/eureka/`);
  expect(guarded.registry.read.application('orders')!.instances.map(({ id }) => id)).toEqual(['peer', 'admin']);
  expect(JSON.stringify(logger.lines)).not.toContain('secret');
  const asPeer = { ca: tls.cert, method: 'DELETE', headers: { authorization: 'Bearer peer-secret' } };
  expect((await call(`${guarded.url}/eureka/apps/orders/peer`, asPeer)).status).toBe(403);
});

it("falls back on Eureka's protocol behind a proxy that passes nothing else", async () => {
  const hidden = await serveRegistry({ withoutWatch: true });
  hidden.registry.register(instance('orders', 'theirs'));
  const node = await serveRegistry({ peers: { peers: [hidden.url] } });
  node.registry.register(order());
  await eventually(() => expect([shown(hidden), shown(node, 'theirs')]).not.toContain(undefined));
  expect(await linksOf(node)).toMatchObject([{ kind: 'eureka' }]);
});

it('takes the rest of a message in which one copy cannot be read', async () => {
  const logger = recordingLogger();
  const node = await serveRegistry({ logger });
  node.registry.register(order());
  const copies = [
    { app: 'orders', id: 'x', cancelledAt: 'soon' },
    { app: 'orders', id: 'o1', cancelledAt: '8000000000000000-b' },
  ];
  const headers = { 'content-type': 'application/json' };
  await call(`${node.url}/api/v1/replication`, { method: 'POST', headers, body: JSON.stringify({ copies }) });
  expect(shown(node)).toBeUndefined();
  expect(logger.said('warn')).toEqual([expect.stringContaining('cancelledAt is not a stamp')]);
});
