import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { gatewayTo } from '../../testing/gateway';

it('answers 503 for a service that it may not know yet, and 404 where no service could be', async () => {
  const discovery = Object.assign(fixedDiscovery(instanceAt('orders', (await serve(echo)).port)), {
    isIncomplete: true,
  });
  const { url } = await gatewayTo(echo, { discovery, ignoredPatterns: ['/secret/**'] });
  const statuses = (...paths: string[]) => Promise.all(paths.map(async (path) => (await call(url + path)).status));
  expect(await statuses('/billing/1', '/orders/1', '/orders/actuator/env', '/secret/1', '/')).toEqual([
    503, 200, 404, 404, 404,
  ]);
  const fixed = await gatewayTo(echo, { discovery, automaticRoutes: false });
  expect((await call(`${fixed.url}/billing/1`)).status).toBe(404);
  discovery.isIncomplete = false;
  expect(await statuses('/billing/1')).toEqual([404]);
});

it('asks for a fresh list when every instance refuses connections, and not while one takes them', async () => {
  const dead = instanceAt('orders', await freePort());
  const discovery = Object.assign(fixedDiscovery(dead, instanceAt('orders', (await serve(echo)).port)), {
    refresh: jest.fn(),
  });
  const { url } = await gatewayTo(echo, { discovery });
  for (let turn = 0; turn < 4; turn++) expect((await call(`${url}/orders/1`)).status).toBe(200);
  expect(discovery.refresh).not.toHaveBeenCalled();
  discovery.set(dead, instanceAt('orders', await freePort()));
  expect((await call(`${url}/orders/1`)).status).toBe(502);
  expect(discovery.refresh).toHaveBeenCalled();
});

it('follows what the instances of a service say of its exposure, as they come and go', async () => {
  const { url, discovery, upstream } = await gatewayTo(echo);
  const [plain] = discovery.instances('orders');
  const moved = instanceAt('orders', upstream.port, { id: 'moved', healthCheckUrl: `${upstream.url}/manage/health` });
  const shy = instanceAt('orders', upstream.port, { id: 'shy', metadata: { 'rollcall.expose': 'false' } });
  const statuses = [];
  for (const [others, path] of [
    [[], 'manage/env'],
    [[moved], 'manage/env'],
    [[shy], '1'],
    [[], 'manage/env'],
  ] as const) {
    discovery.set(plain, ...others);
    statuses.push((await call(`${url}/orders/${path}`)).status);
  }
  expect(statuses).toEqual([200, 404, 404, 200]);
});
