import { instance } from '@rollcall/testing/fixtures';
import { call, freePort } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';

async function setUp(options = {}) {
  const [west, asia] = await Promise.all([serveRegistry(), serveRegistry()]);
  west.registry.register(instance('orders', 'west'));
  west.registry.register(instance('billing', 'west-billing'));
  asia.registry.register(instance('orders', 'asia'));
  const home = await serveRegistry({
    remote: { urls: { 'US-West': west.url, asia: asia.url }, pollIntervalMs: 10, ...options },
  });
  home.registry.register(instance('orders', 'home'));
  await eventually(async () => expect((await home.eureka.get('apps?regions=us-west,asia')).status).toBe(200));
  const read = async (path: string) => {
    const { application, apps__hashcode } = (await home.eureka.get(path)).json.applications;
    const instances = application.flatMap((app) => app.instance);
    const ids = instances.map(({ instanceId, actionType }) =>
      actionType === 'DELETED' ? `-${instanceId}` : instanceId,
    );
    return { ids: ids.sort(), hashCode: apps__hashcode };
  };
  return { home, west, read };
}

it('lists the regions asked for, and all of them when none is', async () => {
  const { home, read } = await setUp();
  expect(await read('apps?regions=ASIA,mars')).toEqual({ ids: ['asia', 'home'], hashCode: 'UP_2_' });
  expect((await read('apps?regions=mars')).ids).toEqual(['home']);
  expect((await read('apps')).ids).toEqual(['asia', 'home', 'west', 'west-billing']);
  expect((await read('vips/orders')).ids).toEqual(['asia', 'home', 'west']);
  expect(await home.eureka.instancesOf('orders')).toMatchObject([{ instanceId: 'home' }]);
  expect(await home.eureka.instancesOf('billing')).toHaveLength(1);
});

it('keeps to the allowed apps, shows them only on request, and takes no write for them', async () => {
  const { home, read } = await setUp({ mergeByDefault: false, apps: { global: ['none'], 'us-west': ['Billing'] } });
  expect((await read('apps')).ids).toEqual(['home']);
  expect((await read('apps?regions=us-west,asia')).ids).toEqual(['home', 'west-billing']);
  expect((await home.eureka.get('apps/billing')).status).toBe(404);
  expect((await home.eureka.get('instances/west-billing')).status).toBe(200);
  for (const method of ['PUT', 'DELETE'])
    expect((await home.eureka.send(method, 'apps/billing/west-billing')).status).toBe(404);
});

it('follows a region by its deltas, and keeps its copy when the region is lost', async () => {
  const { home, west, read } = await setUp();
  west.registry.cancel('orders', 'west');
  await eventually(async () =>
    expect(await read('apps/delta?regions=us-west')).toEqual({
      ids: ['-west', 'home', 'west-billing'],
      hashCode: 'UP_2_',
    }),
  );
  expect(west.requests.filter((line) => !line.includes('delta'))).toHaveLength(1);
  await west.close();
  await eventually(async () =>
    expect((await call(`${home.url}/api/v1/status`)).json.links).toMatchObject([{ state: 'down' }, { state: 'up' }]),
  );
  expect((await read('apps?regions=us-west')).ids).toEqual(['home', 'west-billing']);
});

it('refuses a region until it has been tried', async () => {
  const gate = deferred();
  const slow = await serveRegistry({ intercept: (_request, response) => gate.promise.then(() => response.destroy()) });
  const { eureka } = await serveRegistry({ remote: { urls: { slow: slow.url } } });
  expect([(await eureka.get('apps?regions=slow')).status, (await eureka.get('apps')).status]).toEqual([503, 200]);
  gate.resolve();
  await eventually(async () => expect((await eureka.get('apps?regions=slow')).status).toBe(200));
});

it('lets an instance leave two regions that read each other', async () => {
  const ports = [await freePort(), await freePort()];
  const [a, b] = await Promise.all(
    ports.map((port, index) =>
      serveRegistry({
        port,
        remote: { urls: { other: `127.0.0.1:${ports[1 - index]}` }, pollIntervalMs: 10, deltas: false },
      }),
    ),
  );
  a.registry.register(instance('orders', 'o1'));
  await eventually(async () => expect(await b.eureka.instancesOf('orders')).toHaveLength(1));
  const polls = b.requests.length;
  await eventually(() => expect(b.requests.length).toBeGreaterThan(polls + 2));
  a.registry.cancel('orders', 'o1');
  expect(await a.eureka.instancesOf('orders')).toEqual([]);
  await eventually(async () => expect(await b.eureka.instancesOf('orders')).toEqual([]));
});
