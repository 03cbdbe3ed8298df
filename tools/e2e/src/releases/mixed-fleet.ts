import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { succeeded, type Tree } from './tree';

/** Calls until every one of the instances has answered. `ask` gives the id of the one that did. */
async function expectAnswersFrom(ids: string[], ask: () => Promise<string>): Promise<void> {
  const seen = new Set<string>();
  await eventually(async () => expect([...seen.add(await ask())]).toEqual(expect.arrayContaining(ids)));
}

/** Makes every kind of write at one registry node, and waits for each at the other. */
async function expectReplicated(from: string, to: string, app: string): Promise<void> {
  const [writer, reader] = [eurekaAt(from), eurekaAt(to)];
  const expectRead = (records: object[]) =>
    eventually(async () => expect(await reader.instancesOf(app)).toMatchObject(records));
  const write = async (method: string, rest = '') =>
    expect((await writer.send(method, `apps/${app}/one${rest}`)).status).toBe(200);
  // Lists are cached, and a heartbeat does not refresh them.
  const renewedAtMs = async () =>
    Number((await reader.get(`apps/${app}/one`)).json.instance.leaseInfo.lastRenewalTimestamp);

  await writer.register(instance(app, 'one'));
  await expectRead([{ instanceId: 'one', status: 'UP' }]);
  const firstMs = await renewedAtMs();
  await eventually(async () => {
    await write('PUT');
    expect(await renewedAtMs()).toBeGreaterThan(firstMs + 100);
  });
  await write('PUT', '/metadata?colour=blue');
  await expectRead([{ metadata: { colour: 'blue' } }]);
  await write('PUT', '/status?value=OUT_OF_SERVICE');
  await expectRead([{ status: 'OUT_OF_SERVICE' }]);
  await write('DELETE', '/status?value=UP');
  await expectRead([{ status: 'UP' }]);
  await write('DELETE');
  await expectRead([]);
}

async function argsOfPeers(): Promise<string[][]> {
  const [one, two] = [await freePort(), await freePort()];
  const args = (own: number, other: number) => [`--port=${own}`, `--peer=http://127.0.0.1:${other}/eureka/`];
  return [args(one, two), args(two, one)];
}

async function argsOfRedisNodes(): Promise<string[][]> {
  const args = ['--redis', (await runRedis()).url];
  return [args, args];
}

async function expectLinked(nodes: { url: string }[], kind: string): Promise<void> {
  for (const { url } of nodes)
    await eventually(async () =>
      expect((await call(`${url}/api/v1/status`)).json.links).toMatchObject([{ kind, state: 'up' }]),
    );
}

/** Gives orders at today's node, and calls through a released gateway that knows only the released node. */
async function expectOrdersFollowed(released: Tree, today: Tree, args: string[][], kind: string): Promise<void> {
  const [old, fresh] = await Promise.all([released.registry(...args[0]), today.registry(...args[1])]);
  await expectLinked([old, fresh], kind);
  const order = (...words: string[]) => succeeded(today.rollcall(...words, '--registry', fresh.url));
  const start = async (id: string, at: { url: string }, metadata: Record<string, string>) => {
    const { port } = await serve((_request, response) => response.end(id));
    await eurekaAt(at.url).register(instance('orders', id, { port: { number: port, enabled: true }, metadata }));
  };
  const expectStatuses = (expected: Record<string, string>) =>
    eventually(async () => {
      for (const { url } of [old, fresh]) {
        const records = await eurekaAt(url).instancesOf('orders');
        expect(Object.fromEntries(records.map(({ instanceId, status }) => [instanceId, status]))).toEqual(expected);
      }
    });
  await start('a1', old, { zone: 'a', version: '1' });
  await start('b1', fresh, { zone: 'b', version: '2' });
  const gateway = await released.gateway(old.url);
  const ask = async () => (await call(`${gateway.url}/orders/x`)).text;
  const expectCalled = (ids: string[]) =>
    eventually(async () => expect(new Set(await Promise.all(Array.from({ length: 20 }, ask)))).toEqual(new Set(ids)));
  await expectCalled(['a1', 'b1']);

  await order('drain', 'orders', '--zone', 'a');
  await expectCalled(['b1']);
  await start('a2', old, { zone: 'a', version: '1' });
  await expectStatuses({ a1: 'OUT_OF_SERVICE', a2: 'OUT_OF_SERVICE', b1: 'UP' });
  await expectCalled(['b1']);
  await order('split', 'orders', '2=50');
  await expectReplicated(old.url, fresh.url, 'THERE');
  await expectReplicated(fresh.url, old.url, 'BACK');

  await order('split', 'orders', '--clear');
  await order('undrain', 'orders', '--zone', 'a');
  await expectStatuses({ a1: 'UP', a2: 'UP', b1: 'UP' });
  await expectCalled(['a1', 'a2', 'b1']);
  await expectLinked([old, fresh], kind);
  expect(old.logs.filter(({ level }) => level === 'error')).toEqual([]);
}

/** A fleet that is upgraded one process at a time has both sides in it, either way round. */
export function describeMixedFleet(treeOf: (side: string) => Tree): void {
  describe.each([
    ['released', "today's"],
    ["today's", 'released'],
  ])('with a %s server first, and a %s process beside it', (first, second) => {
    /** The second node starts late, so it must copy what the first holds. */
    async function expectOneRegistry([firstArgs, secondArgs]: string[][], kind: string): Promise<void> {
      const early = await treeOf(first).registry(...firstArgs);
      await eventually(async () =>
        expect((await eurekaAt(early.url).register(instance('EARLY', 'one'))).status).toBe(204),
      );
      const late = await treeOf(second).registry(...secondArgs);
      await eventually(async () => expect(await eurekaAt(late.url).instancesOf('EARLY')).toHaveLength(1));
      // Falling back to Eureka's protocol would replicate too, with weaker guarantees.
      await expectLinked([early, late], kind);
      await expectReplicated(early.url, late.url, 'THERE');
      await expectReplicated(late.url, early.url, 'BACK');
    }

    it('replicates both ways between peers', async () => {
      await expectOneRegistry(await argsOfPeers(), 'rollcall');
    });

    itWithRedis('replicates both ways through Redis', async () => {
      await expectOneRegistry(await argsOfRedisNodes(), 'redis');
    });

    it('lets services and gateways of both find and call each other', async () => {
      const registry = await treeOf(first).registry();
      const inBoth = <T>(start: (tree: Tree) => Promise<T>) => Promise.all([second, first].map(treeOf).map(start));
      const providers = await inBoth((tree) => tree.service('provider', registry.url));
      const consumers = await inBoth((tree) => tree.service('consumer', registry.url));
      const gateways = await inBoth((tree) => tree.gateway(registry.url));
      const ids = await Promise.all(providers.map(async ({ url }) => (await call(`${url}/payments/1`)).json.instance));
      const askers = [
        ...consumers.map(({ url }) => `${url}/orders/1`),
        ...gateways.flatMap(({ url }) => [`${url}/provider/payments/1`, `${url}/consumer/orders/1`]),
      ].map((url) => async () => {
        const { json } = await call(url);
        return (json?.payment ?? json)?.instance;
      });
      for (const ask of askers) await expectAnswersFrom(ids, ask);
      expect(await succeeded(treeOf(second).rollcall('ls', 'provider', '--registry', registry.url))).toContain(ids[0]);

      // A route goes with its last instance. That is much sooner than a poll, so it shows that the watch works.
      expect(await Promise.all(providers.map((provider) => provider.stop()))).toEqual([0, 0]);
      for (const { url } of gateways)
        await eventually(async () => expect((await call(`${url}/provider/payments/1`)).status).toBe(404), 3_000);
      expect((await call(`${registry.url}/api/v1/status`)).json.watchers).toBeGreaterThanOrEqual(4);
    });

    it('serves settings to a service', async () => {
      const dir = folderWith({ 'provider.yml': 'payments.currency: CHF' });
      const [registry, server] = await Promise.all([
        treeOf(first).registry(),
        treeOf(first).configServer('--dir', dir),
      ]);
      const provider = await treeOf(second).service(
        'provider',
        registry.url,
        `--spring.config.import=configserver:${server.url}`,
      );
      expect((await call(`${provider.url}/payments/1`)).json.currency).toBe('CHF');
    });
  });

  describe("a released node works on while today's takes orders, and its callers follow a drain and its lifting,", () => {
    const expectFollowed = (args: string[][], kind: string) =>
      expectOrdersFollowed(treeOf('released'), treeOf("today's"), args, kind);
    it('as a peer', async () => expectFollowed(await argsOfPeers(), 'rollcall'));
    itWithRedis('through Redis', async () => expectFollowed(await argsOfRedisNodes(), 'redis'));
  });
}
