import { AccessControl } from '@rollcall/core';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { call } from '@rollcall/testing/sockets';
import { serveRegistry } from '../../testing/registry';

const PASSWORD = 'p@ss:wörd/!%';
const basic = (pair: string, encoding?: BufferEncoding) => `Basic ${Buffer.from(pair, encoding).toString('base64')}`;

async function guarded() {
  const access = new AccessControl({
    user: { name: 'ops', password: PASSWORD },
    tokens: [
      { token: 'reader', role: 'read' },
      { token: 'orders', role: 'write', app: 'Orders' },
      { token: 'search', role: 'write', app: 'search' },
      { token: 'root', role: 'admin' },
    ],
  });
  const server = await serveRegistry({ access });
  for (const app of ['orders', 'billing']) server.registry.register(instance(app, 'i', { vipAddress: `${app}-vip` }));
  return { ...server, as: (authorization: string) => eurekaAt(server.url, { headers: { authorization } }) };
}

it.each([
  [basic(`ops:${PASSWORD}`), 200, 200, 200],
  [basic(`ops:${PASSWORD}`, 'latin1'), 200, 200, 200],
  ['bearer root', 200, 200, 200],
  ['Bearer orders', 200, 200, 403],
  ['Bearer reader', 200, 403, 403],
  [basic('ops:wrong'), 401, 401, 401],
  [basic('root'), 401, 401, 401],
  ['Bearer roo', 401, 401, 401],
  ['Bearer', 401, 401, 401],
])('with %s: a read gets %i, a write to orders %i, a write to billing %i', async (authorization, read, own, other) => {
  const eureka = (await guarded()).as(authorization);
  expect((await eureka.get('apps')).status).toBe(read);
  for (const [app, expected] of [
    ['orders', own],
    ['billing', other],
  ] as const) {
    expect((await eureka.register(instance(app, 'i'))).status).toBe(expected === 200 ? 204 : expected);
    for (const request of ['PUT i', 'PUT i/status?value=DOWN', 'DELETE i/status', 'PUT i/metadata?a=1', 'DELETE i']) {
      const [method, path] = request.split(' ');
      expect((await eureka.send(method, `apps/${app}/${path}`)).status).toBe(expected);
    }
  }
});

it.each([
  '/eureka/apps',
  '//eureka/v2/apps/delta/',
  '/eureka/status',
  '/eureka/instances/i',
  '/eureka/vips/x',
  '/api/v1/watch',
  '/api/v1/status',
  '/api/v1/history',
  '/api/v1/timeline',
  '/api/v1/circuits',
  '/turbine.stream',
])('challenges a caller without credentials at %s', async (path) => {
  const reply = await call((await guarded()).url + path);
  expect([reply.status, reply.headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Basic /)]);
});

it("does not make a browser prompt for a page's script", async () => {
  const headers = { 'x-requested-with': 'XMLHttpRequest' };
  const reply = await call(`${(await guarded()).url}/api/v1/status`, { headers });
  expect([reply.status, reply.headers['www-authenticate']]).toEqual([401, 'Bearer realm="Rollcall"']);
});

it('tells callers who they are, without their secret, and names nobody if access is open', async () => {
  const grantAt = async (url: string, authorization: string) =>
    JSON.parse((await call(`${url}/api/v1/status`, { headers: { authorization } })).text).grant;
  const { url } = await guarded();
  expect(await grantAt(url, basic(`ops:${PASSWORD}`))).toEqual({ role: 'admin', name: 'ops' });
  expect(await grantAt(url, basic('token:root'))).toEqual({ role: 'admin', name: 'admin token' });
  expect(await grantAt(url, 'Bearer orders')).toEqual({ role: 'write', app: 'ORDERS', name: 'write token for ORDERS' });
  expect(await grantAt((await serveRegistry()).url, basic('ops:any'))).toEqual({ role: 'admin' });
});

it("keeps one app's token from posing as a peer or taking another app's names", async () => {
  const eureka = (await guarded()).as('Bearer orders');
  expect(
    (await eureka.send('PUT', 'apps/orders/i', { headers: { 'x-netflix-discovery-replication': 'true' } })).status,
  ).toBe(403);
  for (const vipAddress of ['Billing', 'orders, BILLING-vip', 'Search']) {
    expect(await eureka.register(instance('orders', 'i', { vipAddress }))).toMatchObject({
      status: 403,
      text: expect.stringContaining('vipAddress'),
    });
  }
  expect((await eureka.register(instance('orders', 'i', { vipAddress: 'orders-vip,unclaimed' }))).status).toBe(204);
});

it.each([
  ['its name', instance('cart', 'c', { vipAddress: undefined })],
  ['its VIP', instance('basket', 'b', { vipAddress: 'Cart' })],
])("takes an earlier claim off a token's app when an owner arrives with that as %s", async (_how, owner) => {
  const { as, registry } = await guarded();
  const claim = instance('orders', 'i', { vipAddress: 'orders, cart', secureVipAddress: 'CART' });
  expect((await as('Bearer orders').register(claim)).status).toBe(204);
  expect((await as('Bearer root').register(owner)).status).toBe(204);
  expect(registry.read.instance('orders', 'i')).toMatchObject({ vipAddress: 'orders', secureVipAddress: undefined });
  expect(registry.read.appsKnownAs('cart')).toEqual([owner.app]);
  expect((await as('Bearer orders').send('PUT', 'apps/orders/i')).status).toBe(200);
  expect((await as('Bearer orders').register(claim)).status).toBe(403);
});

it('keeps a VIP for the app whose token reserves it, whichever comes first', async () => {
  const access = new AccessControl({
    tokens: [
      { token: 'o', role: 'write', app: 'orders' },
      { token: 'p', role: 'write', app: 'payments', vips: ['pay'] },
    ],
  });
  const { url, registry } = await serveRegistry({ access });
  const claim = (app: string) =>
    eurekaAt(url, { headers: { authorization: `Bearer ${app[0]}` } }).register(
      instance(app, 'i', { vipAddress: 'Pay' }),
    );
  expect(await claim('orders')).toMatchObject({ status: 403, text: expect.stringContaining('"PAYMENTS"') });
  // As if it had been stored before the reservation was made.
  registry.register(instance('orders', 'i', { vipAddress: 'pay' }));
  expect((await claim('payments')).status).toBe(204);
  expect(registry.read.appsKnownAs('pay')).toEqual(['PAYMENTS']);
});

it('leaves a VIP that apps without tokens share', async () => {
  const { registry } = await guarded();
  registry.register(instance('billing-v2', 'i', { vipAddress: 'billing-vip' }));
  expect(registry.read.appsKnownAs('billing-vip')).toEqual(['BILLING', 'BILLING-V2']);
});

it("takes a token as the user token's password, and no write from another site's page", async () => {
  const { url } = await guarded();
  const drain = async (headers: object, auth = 'token:orders') =>
    (await call(`${url}/api/v1/drains/orders/i?isConfirmed=true`, { method: 'PUT', auth, headers })).status;
  expect([await drain({}), await drain({}, 'token:reader'), await drain({}, 'other:orders')]).toEqual([200, 403, 401]);
  expect([
    await drain({ origin: url }),
    await drain({ origin: 'https://proxy', 'sec-fetch-site': 'same-origin' }),
  ]).toEqual([200, 200]);
  for (const headers of [{ origin: 'http://127.0.0.1:1' }, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }]) {
    expect(await drain(headers)).toBe(403);
  }
});
