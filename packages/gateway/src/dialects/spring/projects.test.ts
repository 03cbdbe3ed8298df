import { gunzipSync } from 'node:zlib';
import { Breakers } from '@rollcall/breaker';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort } from '@rollcall/testing/sockets';
import { SignJWT } from 'jose';
import { gatewayFrom } from '../../../testing/gateway';
import { gatewayRulesFrom } from '../..';

const ROUTES = 'spring.cloud.gateway.routes';
const ORDERS = `${ROUTES}: [{ id: orders, uri: 'UPSTREAM', predicates: [Path=/orders/**] }]`;
const LOCAL = 'rollcall.gateway.local: { "[/inner]": { body: inner }, "[/outer]": { body: outer } }';
const statusesAt = async (url: string, ...paths: string[]) =>
  Promise.all(paths.map(async (path) => (await call(url + path)).status));

describe('a base path', () => {
  it.each([
    ['spring.webflux.base-path: /shop/', ORDERS, { url: '/shop/orders/1' }],
    [
      'server.servlet.context-path: /shop',
      "zuul.routes.orders: { path: /orders/**, url: 'UPSTREAM' }",
      { url: '/1', headers: { 'x-forwarded-prefix': '/shop/orders' } },
    ],
    ['server.servlet.context-path: /shop', '', { url: '/1' }],
    [
      'spring.webflux.base-path: /shop',
      'spring.cloud.gateway.discovery.locator: { enabled: true, lower-case-service-id: true }',
      { url: '/shop/1' },
    ],
  ])('%s stands in front of %j', async (base, routes, sent) => {
    const { url } = await gatewayFrom(`${base}\n${routes}`);
    expect((await call(`${url}/shop/orders/1`)).json).toMatchObject(sent);
    expect(await statusesAt(url, '/orders/1', '/shopping/orders/1')).toEqual([404, 404]);
  });

  it("is not taken from the servlet's key for a reactive gateway", async () => {
    const { url } = await gatewayFrom(`server.servlet.context-path: /shop\n${ORDERS}`);
    expect(await statusesAt(url, '/orders/1', '/shop/orders/1')).toEqual([200, 404]);
  });

  it('is no part of the paths of guards, so none is left open', async () => {
    const guard = 'rollcall.gateway.api-keys: { keys: [{ key: k }], paths: [/orders/**], except: [/orders/open] }';
    const { url } = await gatewayFrom(`spring.webflux.base-path: /shop\n${ORDERS}\n${guard}`);
    expect(await statusesAt(url, '/shop/orders/1', '/shop//orders/1', '/shop/orders/open')).toEqual([401, 401, 200]);
  });

  it.each(['/shop/inner', '/inner'])('may be written in the fallback %s or not', async (path) => {
    const route = `[{ uri: 'lb://absent', filters: ['CircuitBreaker=c,forward:${path}'] }]`;
    const { url } = await gatewayFrom(`spring.webflux.base-path: /shop\n${ROUTES}: ${route}\n${LOCAL}`);
    expect((await call(`${url}/shop/a`)).text).toBe('inner');
  });
});

describe('nested circuits', () => {
  const failing = (_request, response) => response.writeHead(500).end('own');
  const fileWith = (uri: string, outer: object, inner: object) => `${LOCAL}
spring.cloud.gateway.default-filters: [{ name: CircuitBreaker, args: ${JSON.stringify({ name: 'outer', ...outer })} }]
${ROUTES}: [{ uri: '${uri}', filters: [{ name: CircuitBreaker, args: ${JSON.stringify({ name: 'inner', ...inner })} }] }]`;
  const [OUTER, INNER] = [{ fallbackUri: 'forward:/outer' }, { fallbackUri: 'forward:/inner' }];

  it.each([
    ['closed', OUTER, {}, 'outer', [1, 1]],
    ['closed', OUTER, INNER, 'inner', [0, 1]],
    ['failing', OUTER, { statusCodes: 500 }, 'outer', [1, 1]],
    ['failing', { ...OUTER, statusCodes: 500 }, INNER, 'outer', [1, 0]],
    ['failing', {}, { statusCodes: 500 }, 'own', [1, 1]],
  ])('for a service that is %s, with %j around %j, answer %s', async (state, outer, inner, text, errors) => {
    const breakers = new Breakers();
    const uri = state === 'closed' ? `http://127.0.0.1:${await freePort()}` : 'UPSTREAM';
    const { url } = await gatewayFrom(fileWith(uri, outer, inner), failing, { breakers });
    expect((await call(url)).text).toBe(text);
    const errorsOf = (name: string) =>
      breakers.snapshot().commands.find((command) => command.name === name)?.health.errors;
    expect(['outer', 'inner'].map(errorsOf)).toEqual(errors);
  });

  it('let the inner fallback answer for a service with no instance', async () => {
    expect((await call((await gatewayFrom(fileWith('lb://absent', OUTER, INNER))).url)).text).toBe('inner');
  });

  it('call nothing while the outer one is open', async () => {
    const breakers = new Breakers({ commands: { outer: { forceOpen: true } } });
    const { url, upstream } = await gatewayFrom(fileWith('UPSTREAM', OUTER, INNER), echo, { breakers });
    expect([(await call(url)).text, upstream.sockets.size]).toEqual(['outer', 0]);
  });

  it("keep the outer one's time limit", async () => {
    const limit = 'resilience4j.timelimiter.instances.outer.timeout-duration: 50ms';
    const { url } = await gatewayFrom(`${fileWith('UPSTREAM', OUTER, {})}\n${limit}`, () => undefined);
    expect((await call(url)).text).toBe('outer');
  });
});

describe('resilience4j', () => {
  const FILE = `resilience4j:
  timelimiter: { configs.default.timeoutDuration: 2s, instances.own.timeout-duration: 3s }
  circuitbreaker:
    configs:
      default: { waitDurationInOpenState: 15000, slidingWindowSize: 10 }
      timed: { sliding-window-type: TIME_BASED, sliding-window-size: 30, minimum-number-of-calls: 50 }
    instances.own: { base-config: timed, failure-rate-threshold: 25 }`;

  it('lays an instance over its base, and that over the default', () => {
    const { circuits } = gatewayRulesFrom(settingsOf(FILE));
    const own = {
      timeoutMs: 3_000,
      sleepWindowMs: 15_000,
      windowMs: 30_000,
      volumeThreshold: 50,
      errorThresholdPercent: 25,
    };
    expect([circuits('own'), circuits('other')]).toEqual([
      own,
      { timeoutMs: 2_000, sleepWindowMs: 15_000, volumeThreshold: 10 },
    ]);
    expect(() => gatewayRulesFrom(settingsOf(FILE.replace('base-config: timed', 'base-config: timid')))).toThrow(
      '"timid"',
    );
  });

  it('tunes only the circuits that filters name, and again after an edit', async () => {
    const routes = `${ROUTES}: [{ uri: 'lb://orders', predicates: [Path=/a], filters: [CircuitBreaker=own] }, { uri: 'lb://orders' }]`;
    const breakers = new Breakers();
    const { url, gateway } = await gatewayFrom(`${FILE}\n${routes}`, echo, { breakers });
    const timeouts = async () => (
      await statusesAt(url, '/a', '/b'),
      ['own', 'orders'].map((name) => breakers.command({ name }).tuning.timeoutMs)
    );
    expect(await timeouts()).toEqual([3_000, 30_000]);
    gateway.configure(gatewayRulesFrom(settingsOf(`${FILE.replace('3s', '45s')}\n${routes}`)));
    expect(await timeouts()).toEqual([45_000, 30_000]);
  });
});

it('tells a fallback why it was called', async () => {
  const { url } = await gatewayFrom(`${ROUTES}:
  - { uri: 'UPSTREAM', predicates: [Path=/sorry], filters: [FallbackHeaders] }
  - { uri: 'http://127.0.0.1:${await freePort()}', filters: ['CircuitBreaker=c,forward:/sorry'] }`);
  const expected = { 'execution-exception-type': 'CALL_FAILED', 'root-cause-exception-type': 'ECONNREFUSED' };
  expect((await call(url)).json.headers).toMatchObject(expected);
  expect((await call(`${url}/sorry`)).json.headers).not.toHaveProperty('execution-exception-type');
});

it('relays the token that the guard has checked, and no other', async () => {
  const secret = 's'.repeat(32);
  const { url } = await gatewayFrom(`rollcall.gateway.jwt: { secret: ${secret}, except: /open }
${ROUTES}: [{ uri: 'UPSTREAM', filters: [RemoveRequestHeader=Authorization, TokenRelay=] }]`);
  const headers = {
    authorization: `Bearer ${await new SignJWT({}).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret))}`,
  };
  const sent = async (path: string) => (await call(url + path, { headers })).json.headers.authorization;
  expect([await sent('/a'), await sent('/open')]).toEqual([headers.authorization, undefined]);
});

it('routes by API version', async () => {
  const { url } = await gatewayFrom(`spring.webflux.apiversion.use.query-parameter: v
${ROUTES}:
  - { uri: 'no://op', predicates: [Version=1.2], filters: [SetStatus=201] }
  - { uri: 'no://op', predicates: [Version=1.10+], filters: [SetStatus=202] }`);
  expect(await statusesAt(url, '/?v=v1.2.0', '/?v=1.9', '/?v=1.10', '/?v=2', '/?v=x', '')).toEqual([
    201, 404, 202, 202, 400, 400,
  ]);
});

it('locates simple instances, and only the services that the expression includes', async () => {
  const { url, discovery, upstream } =
    await gatewayFrom(`spring.cloud.discovery.client.simple.instances.Fixed: [{ uri: 'UPSTREAM' }]
spring.cloud.gateway.discovery.locator:
  { enabled: true, include-expression: "serviceId == 'Fixed' or metadata['edge'] == 'true'" }`);
  discovery.set(
    instanceAt('orders', upstream.port),
    instanceAt('stock', upstream.port, { metadata: { edge: 'true' } }),
  );
  expect(await statusesAt(url, '/Fixed/1', '/STOCK/1', '/ORDERS/1')).toEqual([200, 200, 404]);
});

it("goes by a route's own CORS rule, and keeps the headers that a service exposes", async () => {
  const cors = "{ allowedOrigins: ['http://a.test'], exposedHeaders: X-Own }";
  const { url } = await gatewayFrom(
    `${ROUTES}: [{ uri: 'UPSTREAM', predicates: ['Path=/a/**,/b'], metadata.cors: ${cors} }]`,
    (_request, response) =>
      response.writeHead(200, { 'access-control-expose-headers': 'X-Total', 'access-control-allow-origin': '*' }).end(),
  );
  const from = (origin: string) => call(`${url}/b`, { headers: { origin } });
  expect((await from('http://a.test')).headers).toMatchObject({
    'access-control-allow-origin': 'http://a.test',
    'access-control-expose-headers': 'X-Own, X-Total',
  });
  expect((await from('http://b.test')).status).toBe(403);
});

it('applies the settings that Spring has for all uses of a filter', async () => {
  const { url } = await gatewayFrom(`spring.cloud.gateway:
  filter.secure-headers: { disable: [x-frame-options], referrer-policy: same-origin, content-type-options: other }
  filter.remove-hop-by-hop.headers: [x-internal]
  x-forwarded.host-enabled: false
  set-status.original-status-header-name: X-Was
  routes: [{ uri: 'UPSTREAM', filters: [SecureHeaders, SetStatus=202] }]`);
  const { headers, json } = await call(url, { headers: { 'x-internal': '1' } });
  expect(headers).toMatchObject({
    'referrer-policy': 'same-origin',
    'x-content-type-options': 'other',
    'x-was': '200',
  });
  expect([headers['x-frame-options'], json.headers['x-internal'], json.headers['x-forwarded-host']]).toEqual(
    Array(3).fill(undefined),
  );
});

it.each([
  ['gzip, br', 'text/plain; charset=utf-8', 10, 'gzip'],
  ['gzip', 'text/plain', 9, undefined],
  ['gzip;q=0', 'text/plain', 10, undefined],
  ['identity', 'text/plain', 10, undefined],
  ['gzip', 'image/png', 10, undefined],
])('for a caller that takes %s sends %s of %i bytes as %s', async (accepted, type, size, encoding) => {
  const { url } = await gatewayFrom(
    `server.compression: { enabled: true, min-response-size: 10 }\n${ORDERS}`,
    (_request, response) =>
      response.writeHead(200, { 'content-type': type, 'content-length': size, etag: '"1"' }).end('a'.repeat(size)),
  );
  const { headers, bytes } = await call(`${url}/orders`, { headers: { 'accept-encoding': accepted } });
  expect([headers['content-encoding'], headers.etag]).toEqual([encoding, encoding ? '"1+gzip"' : '"1"']);
  expect(String(encoding ? gunzipSync(bytes) : bytes)).toBe('a'.repeat(size));
});

it("keeps a service's ETag of use in conditions after compression", async () => {
  const { url } = await gatewayFrom(`server.compression.enabled: true\n${ORDERS}`, ({ headers }, response) => {
    const status = (headers['if-match'] ?? '"1"') !== '"1"' ? 412 : headers['if-none-match'] === '"1"' ? 304 : 200;
    response.writeHead(status, { 'content-type': 'text/plain', etag: '"1"' }).end('a'.repeat(3_000));
  });
  const ask = (headers = {}, method = 'GET') =>
    call(`${url}/orders`, { method, headers: { 'accept-encoding': 'gzip', ...headers } });
  const { etag } = (await ask()).headers;
  expect((await ask({ 'if-match': etag }, 'PUT')).status).toBe(200);
  expect((await ask({ 'if-match': etag.replace('1', '0') }, 'PUT')).status).toBe(412);
  const unchanged = await ask({ 'if-none-match': etag });
  expect(unchanged).toMatchObject({ status: 304, headers: { etag, vary: 'Accept-Encoding' } });
  expect(await ask({ 'if-none-match': '"1"' })).toMatchObject({ status: 304, headers: { etag: '"1"' } });
});

it.each(['mvc', 'server.webmvc'])("reads the servlet flavour's routes under %s", async (flavour) => {
  const { url } = await gatewayFrom(`spring.cloud.gateway.${flavour}:
  routes: [{ uri: 'UPSTREAM', predicates: ['path=/pay/{id}'], filters: [{ name: setPath, args: { path: '/payments/{id}' } }] }]
  routes-map.stock: { uri: 'lb://orders', predicates: [Path=/stock/**], filters: [StripPrefix=1, PreserveHost] }`);
  expect((await call(`${url}/pay/1`)).json.url).toBe('/payments/1');
  expect((await call(`${url}/stock/1`, { headers: { host: 'a.test' } })).json).toMatchObject({
    url: '/1',
    headers: { host: 'a.test' },
  });
  expect(await statusesAt(url, '/pay/1/', '/orders/1')).toEqual([404, 404]);
});
