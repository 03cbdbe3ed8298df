import { settingsOf } from '@rollcall/settings/testing/settings';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { FakeClock } from '@rollcall/testing/time';
import { gatewayFrom } from '../../testing/gateway';
import { gatewayBreakerSettingsFrom } from '..';

it.each([
  ['routes.orders: /shop/**', '/shop/a/', '/a/'],
  ['routes.orders: /shop/**', '/orders/a', '/a'],
  ['routes.x: "shop/v1/*/**=orders"', '/shop/v1/a/b', '/a/b'],
  ['routes.x: { path: /shop/**, serviceId: ORDERS, stripPrefix: false }', '/shop/a', '/shop/a'],
  ['routes.x: { path: /exact, service-id: orders }', '/exact', '/exact'],
  ['routes.x: { path: /exact, service-id: orders }', '/exact/', 404],
  ['routes.x: { path: "/**/end/{id:\\\\d+}", serviceId: orders }', '/a/b/end/7', '/a/b/end/7'],
  ['routes.x: { url: "UPSTREAM/base/" }', '/x/a?b', '/base/a?b'],
  ['prefix: /api', '/api/orders/a', '/a'],
  ['prefix: /api', '/orders/a', 404],
  ['prefix: /api, stripPrefix: false', '/api/orders/a', '/api/a'],
  ['prefix: /api, routes.orders.stripPrefix: false', '/api/orders/a', '/orders/a'],
  ['ignoredServices: "*"', '/orders/a', 404],
  ['ignoredServices: "*", routes.orders: /shop/**', '/shop/a', '/a'],
  ['prefix: /api, ignoredPatterns: /api/*/hidden/**', '/api/orders/hidden', 404],
  ['routes: { all: { path: /**, url: "UPSTREAM/legacy" } }', '/orders/a', '/a'],
  ['routes: { all: { path: /**, url: "UPSTREAM/legacy" } }', '/other', '/legacy/other'],
  [
    'routes: { wide: { path: /a/**, url: "UPSTREAM/first" }, 1: { path: /a/b/**, url: "UPSTREAM/second" } }',
    '/a/b/c',
    '/first/b/c',
  ],
  ['routes: { old: { path: /old/**, url: "forward:/orders/new" } }', '/old/a', '/new/a'],
])('with %s sends %s to %s', async (zuul, path, expected) => {
  const { status, json } = await call((await gatewayFrom(`zuul: { ${zuul} }`)).url + path);
  expect(status === 200 ? json.url : status).toBe(expected);
});

it.each([
  ['routes.orders: /orders/**', ['x-own']],
  ['sensitiveHeaders: ""', ['cookie', 'authorization', 'x-own', 'set-cookie']],
  ['sensitiveHeaders: "", routes.orders.sensitiveHeaders: Cookie', ['authorization', 'x-own', 'set-cookie']],
  ['routes.orders.sensitive-headers: [], ignoredHeaders: X-Own', ['cookie', 'authorization', 'set-cookie']],
])('with %s passes %j', async (zuul, expected) => {
  const { url } = await gatewayFrom(`zuul: { ${zuul} }`, (request, response) =>
    echo(request, response.setHeader('set-cookie', 'a=1')),
  );
  const headers = { cookie: 'a', authorization: 'b', 'x-own': 'c' };
  const reply = await call(`${url}/orders`, { headers });
  expect([
    ...Object.keys(headers).filter((name) => reply.json.headers[name]),
    ...(reply.headers['set-cookie'] ? ['set-cookie'] : []),
  ]).toEqual(expected);
});

it('can send the Host, add no proxy headers and switch a filter off', async () => {
  const { url } = await gatewayFrom(
    'zuul: { addHostHeader: true, addProxyHeaders: false, request-id.pre.disable: true }',
  );
  expect((await call(`${url}/orders`, { headers: { host: 'shop.test' } })).json.headers).toEqual({
    host: 'shop.test',
    connection: 'keep-alive',
  });
});

it('balances over listOfServers with no registry', async () => {
  const yaml = `zuul.routes.stock: /stock/**\nstock.ribbon.listOfServers: 127.0.0.1:${await freePort()}, UPSTREAM`;
  const { url } = await gatewayFrom(yaml, echo, { discovery: undefined });
  for (let turn = 0; turn < 3; turn++) expect((await call(`${url}/stock/a`)).json.url).toBe('/a');
});

it.each([
  ['true', 'status', 200],
  ['', 'status', 503],
  ['', 'hang', 200],
  ['false', 'hang', 504],
])('with retryable %j, after a first instance with a bad %s, answers %i', async (retryable, fault, status) => {
  const { url, discovery, upstream } = await gatewayFrom(
    `zuul: { retryable: "${retryable}", ignoredHeaders: x }\nribbon: { ReadTimeout: 500, retryableStatusCodes: 503 }`,
  );
  const faulty = await serve((_request, response) => fault === 'status' && response.writeHead(503).end());
  discovery.set(instanceAt('orders', faulty.port), instanceAt('orders', upstream.port));
  expect((await call(`${url}/orders`)).status).toBe(status);
});

it('takes its semaphores and Hystrix together', () => {
  const yaml =
    'zuul: { semaphore.maxSemaphores: 5, eureka.Orders.semaphore.maxSemaphores: 6 }\nhystrix.command.orders.execution.isolation.thread.timeoutInMilliseconds: 7';
  expect(gatewayBreakerSettingsFrom(settingsOf(yaml)).commands).toEqual({
    default: { maxConcurrentCalls: 5 },
    orders: { maxConcurrentCalls: 6, timeoutMs: 7 },
  });
});

it('takes a socket timeout of 0 for none', async () => {
  const { gateway } = await gatewayFrom("zuul: { host.socket-timeout-millis: 0, routes.old.url: 'UPSTREAM' }");
  expect(gateway.routes()[0]).toMatchObject({ id: 'old', timeoutMs: false });
});

it.each([
  ['/plain', '/base', '/plain'],
  ['/plain/', '/base/', '/plain'],
  ['/plain/a', '/base/a', '/plain'],
  ['/slash', '/base/', '/slash'],
  ['/slash/a', '/base/a', '/slash'],
  ['/one/', '/', '/one'],
  ['/located/a', '/a', '/located'],
  ['/alias/a', '/a', '/alias'],
])('sends %s to %s, with the prefix %s', async (path, sent, prefix) => {
  const { url } = await gatewayFrom(`alias.ribbon.DeploymentContextBasedVipAddresses: orders
zuul.routes:
  plain: { path: /plain/**, url: 'UPSTREAM/base' }
  slash: { path: /slash/**, url: 'UPSTREAM/base/' }
  one: { path: /one/*, url: 'UPSTREAM' }
  located: { path: /located/**, location: 'UPSTREAM' }
  alias: /alias/**`);
  expect((await call(url + path)).json).toMatchObject({ url: sent, headers: { 'x-forwarded-prefix': prefix } });
});

it('limits each route by its own policies, or else by the default ones', async () => {
  const clock = new FakeClock();
  const yaml = `zuul:
  routes: { a: { path: /a/**, url: 'UPSTREAM' }, b: { path: /b/**, url: 'UPSTREAM' } }
  ratelimit:
    enabled: true
    default-policy-list: [{ limit: 2, refresh-interval: 60, type: [origin] }]
    policy-list.b: [{ limit: 1, type: [httpmethod=post, http_header=X-Tenant] }]`;
  const { url } = await gatewayFrom(yaml, echo, { clock });
  const statuses = async (path: string, times: number, options = {}) => {
    const all = [];
    while (all.length < times) all.push((await call(url + path, options)).status);
    return all;
  };
  const postAs = (tenant: string) => statuses('/b', 2, { method: 'POST', headers: { 'x-tenant': tenant } });
  expect([await statuses('/a', 3), await statuses('/b', 3)]).toEqual([
    [200, 200, 429],
    [200, 200, 200],
  ]);
  expect([await postAs('x'), await postAs('y')]).toEqual([
    [200, 429],
    [200, 429],
  ]);
  clock.advance(30_000);
  expect(await statuses('/a', 2)).toEqual([200, 429]);
  await expect(gatewayFrom(yaml.replace('origin', 'role=admin'))).rejects.toThrow('a type is "role=admin"');
});
