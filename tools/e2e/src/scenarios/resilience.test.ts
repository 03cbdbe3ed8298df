import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DiscoveryClient } from '@rollcall/client';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { rollcall, runDemoService, runGateway, runRegistry } from '@rollcall/testing/processes';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, freePort, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

/** Kills, and then gently restarts, each of two nodes, while a gateway is under load and clients watch and poll. */
async function expectNothingLost(argsFor: (urls: string[]) => string[]) {
  const ports = [await freePort(), await freePort()];
  const urls = ports.map((port) => `http://127.0.0.1:${port}/eureka/`);
  const start = (index: number) => runRegistry([`--port=${ports[index]}`, ...argsFor(urls)]);
  const nodes = await Promise.all([start(0), start(1)]);
  const [gateway, provider] = await Promise.all([
    runGateway(urls.join()),
    runDemoService('provider', urls.join()),
    runDemoService('provider', urls.toReversed().join()),
  ]);
  // These never register again, so only replication can keep them.
  for (const id of ['idle', 'drained']) await eurekaAt(nodes[0].url).register(instance('legacy', id));
  await eurekaAt(nodes[0].url).send('PUT', 'apps/legacy/drained/status?value=OUT_OF_SERVICE');
  const hashCodeAt = async (url: string) => (await eurekaAt(url).get('apps')).json?.applications.apps__hashcode;
  for (const { url } of nodes)
    await eventually(async () => expect(await hashCodeAt(url)).toBe('OUT_OF_SERVICE_1_UP_4_'));
  await eventually(async () => expect((await call(`${gateway.url}/provider/payments/1`)).status).toBe(200));

  const removed: string[] = [];
  for (const watch of [true, false]) {
    const client = new DiscoveryClient({ registry: urls, watch, pollIntervalMs: 20 });
    defer(() => client.stop());
    client.on('removed', ({ id }) => removed.push(id));
    await client.start();
  }
  // As a Java client does, this one believes any list that it is given.
  const listings = new Set<string>();
  const note = ({ json }) => Boolean(listings.add(json?.applications.apps__hashcode ?? 'no list'));
  const readers = nodes.map(({ url }) =>
    startLoad(
      () =>
        eurekaAt(url)
          .get('apps')
          .catch(() => ({})),
      note,
      1,
    ),
  );
  const load = startLoad(
    (agent) => call(`${gateway.url}/provider/payments/1`, { agent }),
    ({ status }) => status === 200,
  );
  const moreCalls = (target = load.stats.sent + 100) =>
    eventually(() => expect(load.stats.sent).toBeGreaterThan(target));

  for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
    for (const index of [0, 1]) {
      await moreCalls();
      expect(await nodes[index].stop(signal)).toBe(signal === 'SIGTERM' ? 0 : signal);
      await moreCalls();
      nodes[index] = await start(index);
    }
  }
  await Promise.all(readers.map(({ stop }) => stop()));
  expect([...listings].sort()).toEqual(['OUT_OF_SERVICE_1_UP_4_', 'no list']);
  expect(removed).toEqual([]);

  // With one node gone, a deploy is still followed.
  await nodes[0].stop('SIGKILL');
  expect(await provider.stop()).toBe(0);
  await eventually(() => expect(removed).toHaveLength(2));
  await moreCalls();
  expect((await load.stop()).failures).toEqual([]);
}

it('fails no call and shrinks no list when peers are killed and restarted in turn', () =>
  expectNothingLost((urls) => urls.flatMap((url) => ['--peer', url])));

itWithRedis('fails no call and shrinks no list when nodes on Redis are killed and restarted in turn', async () => {
  const { url } = await runRedis();
  await expectNothingLost(() => ['--redis', url]);
});

it('follows an edit of the peer list, and keeps the list after a bad one', async () => {
  const other = await runRegistry();
  await eurekaAt(other.url).register(instance('orders', 'o1'));
  const file = join(folderWith({ 'application.yml': 'spring.application.name: discovery' }), 'application.yml');
  const node = await runRegistry(['--config', file]);
  const peers = async () => (await call(`${node.url}/api/v1/status`)).json.links.map(({ address }) => address);
  const list = (...urls: string[]) => writeFileSync(file, `eureka.client.service-url.defaultZone: ${urls.join()}`);

  list(node.url, other.url);
  await node.until(async () => expect(await eurekaAt(node.url).instancesOf('orders')).toHaveLength(1));
  await node.until(async () =>
    expect((await call(`${node.url}/actuator/prometheus`)).text).toContain(
      `rollcall_registry_link_up{address="${other.url}/eureka/"} 1`,
    ),
  );
  list('ftp://nowhere');
  await node.until(() => expect(node.stdout).toContain('the old ones stay'));
  expect(await peers()).toEqual([`${other.url}/eureka/`]);
  list(node.url);
  await node.until(async () => expect(await peers()).toEqual([]));
});

it('reads remote regions from Spring keys', async () => {
  const west = await runRegistry();
  for (const app of ['orders', 'billing', 'secret']) await eurekaAt(west.url).register(instance(app, app));
  const text = `eureka.server:\n  remoteRegionUrlsWithName:\n    us-west-2: ${west.url}/eureka/\n  remoteRegionAppWhitelist:\n    us-west-2: [orders, billing]`;
  const home = await runRegistry(['--config', join(folderWith({ 'a.yml': text }), 'a.yml')]);
  await home.until(async () =>
    expect((await eurekaAt(home.url).get('apps?regions=us-west-2')).text).toContain('"UP_2_"'),
  );
  expect(home.warnings).toEqual([]);
});

it.each([
  ['--peer=ftp://user:hunter2@127.0.0.1', /--peer.* not valid/],
  ['--redis=http://:hunter2@127.0.0.1', /--redis is not valid/],
  ['--redis=redis-sentinel://:hunter2@127.0.0.1', /--redis names no master/],
])('refuses %s in one line', async (flag, message) => {
  const registry = rollcall(['registry', '--port=0', flag]);
  expect(await registry.exited).toBe(1);
  expect(registry.stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
  expect(registry.stderr).not.toContain('hunter2');
});

itWithRedis('refuses to start on data of a newer format, in one line', async () => {
  const { url, client } = await runRedis();
  await client.set('rollcall:{registry}:format', '2');
  const registry = rollcall(['registry', '--port=0', '--redis', url]);
  expect(await registry.exited).toBe(1);
  expect(registry.stderr.trim().split('\n')).toEqual([expect.stringMatching(/format 2.*upgrade Rollcall/)]);
});
