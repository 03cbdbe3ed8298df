import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { gatewayFrom } from '../../testing/gateway';

const DOCUMENT = {
  openapi: '3.0.1',
  servers: [{ url: 'http://127.0.0.1:9/v1' }],
  paths: { '/items/{id}': { parameters: [], get: { summary: 'one' }, delete: {} }, '/internal/purge': { post: {} } },
};
const documented = (request, response) =>
  request.url === '/v3/api-docs' ? response.end(JSON.stringify(DOCUMENT)) : echo(request, response);
const ON = 'rollcall.gateway.api-docs.enabled: true';
const routed = (route: string) => `${ON}\nspring.cloud.gateway.routes: [{ id: a, uri: 'lb://orders', ${route} }]`;

it.each([
  [ON, { '/orders/v1/items/{id}': 'get,delete', '/orders/v1/internal/purge': 'post' }],
  [routed('predicates: [Path=/v1/items/**]'), { '/v1/items/{id}': 'get,delete' }],
  [
    routed('predicates: [Path=/api/items/**, Method=GET], filters: [StripPrefix=1, PrefixPath=/v1]'),
    { '/api/items/{id}': 'get' },
  ],
  [
    routed("predicates: [Path=/Shop/**], filters: ['RewritePath=/Shop/(?<rest>.*), /v1/items/$\\{rest}']"),
    { '/Shop/{id}': 'get,delete' },
  ],
  [
    `${ON}\nzuul: { prefix: /api, ignoredServices: '*', ignoredPatterns: /**/internal/**, routes.orders: /o/** }`,
    { '/api/o/v1/items/{id}': 'get,delete' },
  ],
])('gives the paths that work through %j', async (yaml, expected) => {
  const { url } = await gatewayFrom(yaml, documented);
  const { servers, paths } = (await call(`${url}/swagger-ui/documents/orders`)).json;
  const methodsOf = (item: object) =>
    Object.keys(item)
      .filter((name) => name !== 'parameters')
      .join();
  expect([servers, Object.fromEntries(Object.entries(paths).map(([path, item]) => [path, methodsOf(item)]))]).toEqual([
    [{ url: '/' }],
    expected,
  ]);
  expect((await call(url + Object.keys(paths)[0].replace('{id}', '7'))).json.url).toBe('/v1/items/7');
});

it('lists the routed services that have a document, behind the guards', async () => {
  const { url, discovery, upstream } = await gatewayFrom(
    `${ON}\nrollcall.gateway.api-keys.keys: [{ key: k }]`,
    documented,
  );
  const without = await serve((_request, response) => response.writeHead(404).end());
  discovery.set(
    instanceAt('orders', upstream.port),
    instanceAt('config', upstream.port),
    instanceAt('plain', without.port),
  );
  const ask = (path: string) => call(url + path, { headers: { 'x-api-key': 'k' } });
  expect((await ask('/swagger-ui/documents')).json).toEqual([{ name: 'orders', url: '/swagger-ui/documents/orders' }]);
  expect([
    (await ask('/swagger-ui/documents/config')).status,
    (await ask('/swagger-ui/documents/plain')).json.detail,
  ]).toEqual([404, expect.stringContaining('answered 404')]);
  for (const path of ['/swagger-ui.html', '/swagger-ui/swagger-ui.css', '/swagger-ui/documents/orders'])
    expect([(await call(url + path)).status, (await ask(path)).status]).toEqual([401, 200]);
});

it("takes springdoc's keys, and keeps to the guard on a document's own path", async () => {
  const { url } = await gatewayFrom(
    `springdoc.swagger-ui: { path: /docs, urls: [{ name: Order API, url: /orders/v3/api-docs }] }
spring.webflux.base-path: /shop
rollcall.gateway.api-keys: { paths: [/orders/**], keys: [{ key: k }] }`,
    documented,
  );
  expect((await call(`${url}/shop/docs`)).text).toContain('src="/shop/swagger-ui/start.js"');
  const [{ url: path }] = (await call(`${url}/shop/swagger-ui/documents`)).json;
  expect((await call(url + path)).status).toBe(401);
  expect((await call(url + path, { headers: { 'x-api-key': 'k' } })).json).toMatchObject({
    servers: [{ url: '/shop' }],
    paths: { '/orders/v1/items/{id}': {} },
  });
});

it.each(['a: 1', 'springdoc.swagger-ui: { enabled: false, path: /swagger-ui.html }'])(
  'is off with %j',
  async (yaml) => {
    expect((await call(`${(await gatewayFrom(yaml)).url}/swagger-ui.html`)).status).toBe(404);
  },
);

it.each([
  ['', '', 'Bearer a'],
  ['RemoveRequestHeader=Authorization', '', undefined],
  ['RemoveRequestHeader=Authorization', 'springdoc.swagger-ui.urls: [{ name: orders, url: /v3/api-docs }]', undefined],
])(
  'asks for a document with the credentials that its route would pass on, given %j and %j',
  async (filter, rest, expected) => {
    const listener = jest.fn(documented);
    const { url } = await gatewayFrom(`${routed(`predicates: [Path=/**], filters: [${filter}]`)}\n${rest}`, listener);
    await call(`${url}/swagger-ui/documents/orders`, { headers: { authorization: 'Bearer a' } });
    expect(listener.mock.calls.map(([{ headers }]) => headers.authorization)).toEqual([expected]);
  },
);
