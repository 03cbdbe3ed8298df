import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { instance } from '@rollcall/testing/fixtures';
import { call, open } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';
import { Registry } from '..';

type Node = Awaited<ReturnType<typeof serveRegistry>>;

const deltaStatus = async ({ eureka }: Node) => (await eureka.get('apps/delta')).status;

it('recovers until 30 s after its start, and takes no later heartbeat for a sign', () => {
  const clock = FakeClock.withTimers();
  const [early, late] = [new Registry({ clock }), new Registry({ clock })];
  for (const registry of [early, late]) registry.start();
  clock.advance(10_000);
  early.renew('orders', 'unknown');
  expect([early.recoveryRemainingMs, late.recoveryRemainingMs]).toEqual([20_000, 0]);
  clock.advance(20_000);
  late.renew('orders', 'unknown');
  expect([early.recoveryRemainingMs, late.recoveryRemainingMs]).toEqual([0, 0]);
});

it('does not delay a first start, nor one after a heartbeat from an instance that has left', async () => {
  const node = await serveRegistry();
  await node.eureka.get('apps');
  await node.eureka.register(instance('orders', 'o1'));
  for (const method of ['PUT', 'DELETE', 'PUT']) await node.eureka.send(method, 'apps/orders/o1');
  expect(await deltaStatus(node)).toBe(200);
});

it('refuses a delta that comes before any list, unless that is switched off', async () => {
  expect(await deltaStatus(await serveRegistry())).toBe(503);
  expect(await deltaStatus(await serveRegistry({ serveDeltas: false }))).toBe(503);
  expect(await deltaStatus(await serveRegistry({ recoveryMs: 0 }))).toBe(200);
});

it('refuses deltas after an unknown heartbeat, serves lists, and tells watchers in a comment', async () => {
  const node = await serveRegistry();
  await node.eureka.get('apps');
  let text = '';
  (await open(`${node.url}/api/v1/watch`)).on('data', (chunk) => (text += chunk)).on('error', () => undefined);
  expect((await node.eureka.send('PUT', 'apps/orders/o1')).status).toBe(404);
  expect(await node.eureka.get('apps/delta')).toMatchObject({
    status: 503,
    headers: { 'retry-after': '1' },
  });
  expect(await node.eureka.get('apps')).toMatchObject({
    status: 200,
    headers: { 'x-rollcall-recovering-ms': expect.any(String) },
  });
  expect((await call(`${node.url}/api/v1/status`)).json.recoveryRemainingMs).toBeGreaterThan(0);
  await eventually(() => expect(text).toMatch(/^: recovering \d+$/m));
});

it('is not recovering with state from a file or a peer, but is if that peer is', async () => {
  const stateFile = join(folderWith(), 'state.json');
  const first = await serveRegistry({ stateFile });
  first.registry.register(instance('orders', 'o1'));
  expect(await deltaStatus(await serveRegistry({ peers: { peers: [first.url] } }))).toBe(200);
  await first.close();
  expect(await deltaStatus(await serveRegistry({ stateFile }))).toBe(200);

  const empty = await serveRegistry();
  empty.registry.renew('orders', 'o1');
  empty.registry.register(instance('orders', 'o1'));
  const follower = await serveRegistry({ peers: { peers: [empty.url] } });
  await follower.eureka.get('apps');
  expect(await deltaStatus(follower)).toBe(503);
});
