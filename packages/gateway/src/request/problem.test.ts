import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { metadataFilter, metadataWeights } from '@rollcall/balancer';
import { Breakers } from '@rollcall/breaker';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, type Reply, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';
import { GatewayError, type GatewayOptions } from '..';

const routeTo = (service: string, filters = []) => ({
  id: service,
  uri: `lb://${service}`,
  predicates: [`Path=/${service}/**`],
  filters,
});
const routes = [routeTo('orders'), routeTo('never')];
const SOCKET = { connection: 'Upgrade', upgrade: 'websocket' };

/** Its status and code, once it is certain that header and body agree, and that neither names an instance. */
function verdictOf({ status, headers, json, text }: Reply): string {
  expect(json).toMatchObject({
    type: 'about:blank',
    status,
    code: headers['x-rollcall-error'],
    detail: expect.any(String),
  });
  expect(text + JSON.stringify({ ...headers, date: '' })).not.toMatch(/127\.0\.0\.1|orders:\d|:\d{5}\b/);
  return `${status} ${json.code}`;
}

describe('a request that no instance can take', () => {
  it.each([{}, SOCKET])('says why, with the headers %j', async (headers) => {
    const balancer = () => ({ rule: metadataWeights({ ignoreUnknownVersion: false }) });
    const { url, discovery, upstream } = await gatewayTo(echo, { routes, balancer, versionAddresses: ['127.0.0.1'] });
    const ask = async (path = '/orders/1', more = {}) =>
      verdictOf(await call(url + path, { headers: { ...headers, ...more } }));
    expect(await ask('/never/1')).toBe('503 SERVICE_UNKNOWN');
    expect(await ask('/orders/1', { 'x-version': '9' })).toBe('503 NO_MATCHING_INSTANCE');
    for (const status of ['DOWN', 'OUT_OF_SERVICE', 'STARTING'] as const) {
      discovery.set(instanceAt('orders', upstream.port, { status }));
      expect(await ask()).toBe('503 SERVICE_DOWN');
    }
    discovery.set();
    expect([await ask(), await ask('/never/1')]).toEqual(['503 SERVICE_GONE', '503 SERVICE_UNKNOWN']);
    Object.assign(discovery, { isIncomplete: true });
    expect([await ask(), await ask('/never/1')]).toEqual(Array(2).fill('503 REGISTRY_NOT_READ'));
    expect((await call(`${url}/never/1`)).headers['retry-after']).toBe('5');
  });

  it('knows of a service that came and went unasked, across an edit, and under a rule that waits', async () => {
    const { url, discovery, gateway, upstream } = await gatewayTo(echo, { routes });
    discovery.set(instanceAt('never', upstream.port));
    expect(verdictOf(await call(`${url}/orders/1`))).toBe('503 SERVICE_GONE');
    gateway.configure({ routes, balancer: () => ({ rule: { choose: ([first]) => first, waitMs: 1 } }) });
    expect((await call(`${url}/never/1`)).status).toBe(200);
    discovery.set();
    expect([verdictOf(await call(`${url}/orders/1`)), verdictOf(await call(`${url}/never/1`))]).toEqual(
      Array(2).fill('503 SERVICE_GONE'),
    );
  });

  it.each([
    [{ filters: [metadataFilter({ tier: 'gold' })] }, '503 NO_MATCHING_INSTANCE'],
    [{ ping: { isAlive: () => false } }, '503 SERVICE_DOWN'],
    [{ vipAddress: 'other' }, '503 SERVICE_UNKNOWN'],
    [
      { serverList: { servers: () => Promise.reject(new Error('127.0.0.1')) }, updater: { start: () => undefined } },
      '503 SERVER_LIST_UNREADABLE',
    ],
  ])('goes by the balancer: %j', async (options, verdict) => {
    const { url } = await gatewayTo(echo, { routes, balancer: () => options });
    expect(verdictOf(await call(`${url}/orders/1`))).toBe(verdict);
  });

  it('is still NO_INSTANCE to a fallback', async () => {
    const fallbacks = { default: ({ error }) => ({ status: 200, headers: {}, body: error.code }) };
    const { url, discovery } = await gatewayTo(echo, { routes, fallbacks });
    discovery.set();
    expect((await call(`${url}/orders/1`)).text).toBe('NO_INSTANCE');
  });
});

it('tells a stranger of an automatic route that has gone, and nothing of a service that never had one', async () => {
  const { url, discovery, upstream } = await gatewayTo(echo);
  const shy = (status = 'UP') => instanceAt('shy', upstream.port, { status, metadata: { 'rollcall.expose': 'false' } });
  const unknown = (await call(`${url}/never/1`)).text;
  expect(JSON.parse(unknown).code).toBe('NO_ROUTE');
  for (const instances of [[shy(), instanceAt('eureka', upstream.port)], [shy('DOWN')], []]) {
    discovery.set(...instances);
    for (const path of ['/shy/1', '/eureka/1', '/never/orders']) expect((await call(url + path)).text).toBe(unknown);
    expect(verdictOf(await call(`${url}/orders/1`))).toBe('404 ROUTE_GONE');
  }
  discovery.set(instanceAt('orders', upstream.port));
  expect((await call(`${url}/orders/actuator/env`)).text).toBe(unknown);
});

const throwing = (error: Error) => ({ filters: [{ name: 'own', type: 'pre', run: () => Promise.reject(error) }] });
const filtered = (...filters: string[]) => ({ routes: [routeTo('orders', filters)] });
const forwarding = (uri: string) => ({ id: uri, uri, predicates: ['Path=/orders/**'] });
const jwt = { secret: 's'.repeat(32) };
const apiKeys = { keys: [{ key: 'k', user: 'ann' }] };
const basicAuth = { name: 'ann', password: 'p' };

it.each([
  ['400 DOT_SEGMENT', {}, { path: '/orders/%2e%2e/a' }],
  ['400 INVALID_TARGET', {}, { path: '/orders#a' }],
  ['400 INVALID_HOST', {}, { headers: { host: 'a"b' }, http1: true }],
  ['400 INVALID_REWRITTEN_PATH', filtered('SetPath=/a/../b'), {}],
  ['401 TOKEN_MISSING', { jwt }, {}],
  ['401 TOKEN_INVALID', { jwt }, { headers: { authorization: 'Bearer a' } }],
  ['401 API_KEY_MISSING', { apiKeys }, {}],
  ['401 API_KEY_INVALID', { apiKeys }, { headers: { 'x-api-key': 'a' } }],
  ['401 PASSWORD_MISSING', { basicAuth }, {}],
  ['401 PASSWORD_INVALID', { basicAuth }, { auth: 'ann:a' }],
  ['403 ACCESS_DENIED', { basicAuth, access: [{ paths: ['/**'], roles: ['a'] }] }, { auth: 'ann:p' }],
  ['403 CORS_REFUSED', { cors: [{ origins: ['https://a.test'] }] }, { headers: { origin: 'https://b.test' } }],
  ['405 METHOD_NOT_ALLOWED', { routes: [forwarding('forward:/a')], local: { 'PUT /a': { status: 200 } } }, {}],
  ['413 BODY_TOO_LARGE', filtered('RequestSize=2'), { method: 'POST', body: 'abc' }],
  ['414 TOO_MANY_SEGMENTS', { jwt, access: [{ paths: ['/**'], allow: 'anyone' }] }, { path: '/a'.repeat(101) }],
  ['417 UNKNOWN_EXPECTATION', {}, { headers: { expect: 'much' }, http1: true }],
  ['431 HEADER_OVER_ROUTE_LIMIT', filtered('RequestHeaderSize=2B'), {}],
  ['502 FORWARD_LOOP', { routes: [forwarding('forward:/b'), { id: 'b', uri: 'forward:/orders' }] }, {}],
  ['503 AUTH_SERVICE_UNAVAILABLE', { authService: { uri: 'lb://never/check' } }, {}],
  ['500 GATEWAY_FAILED', throwing(new Error('at 127.0.0.1')), {}],
  ['418 FILTER_REFUSED', throwing(new GatewayError(418, 'Tea.')), {}],
  ['418 FILTER_REFUSED', throwing(new GatewayError(418, 'Tea.', { code: 'a\r\nb' })), {}],
  [
    '402 TIMEOUT',
    { ...throwing(new GatewayError(402, 'Pay.', { code: 'TIMEOUT' })), fallbacks: { default: { status: 200 } } },
    {},
  ],
])('answers %s', async (verdict, options, { path = '/orders/1', ...request }: { path?: string }) => {
  const { url } = await gatewayTo(echo, options as GatewayOptions);
  expect(verdictOf(await call(url + path, request))).toBe(verdict);
});

it.each([
  ['502 SERVICE_BROKE_OFF', ({ socket }) => socket.destroy()],
  ['502 REPLY_NOT_HTTP', ({ socket }) => socket.end('HTTP/1.1 200 OK\r\na b: 127.0.0.1\r\n\r\n')],
  ['502 REPLY_HEADERS_TOO_LARGE', (_request, response) => response.setHeader('a', 'a'.repeat(70_000)).end()],
  ['504 SERVICE_TIMEOUT', () => undefined],
])('answers %s for a service that fails', async (verdict, listener) => {
  const { url } = await gatewayTo(listener, { timeoutMs: 500 });
  for (const headers of [{}, SOCKET]) expect(verdictOf(await call(`${url}/orders/1`, { headers }))).toBe(verdict);
});

it('tells a service that cannot be reached from one whose circuit is open, and gives HEAD the code too', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 2 } } });
  const { url, discovery } = await gatewayTo(echo, { breakers });
  discovery.set(instanceAt('orders', await freePort()));
  expect(verdictOf(await call(`${url}/orders/1`))).toBe('502 SERVICE_UNREACHABLE');
  await eventually(async () => expect(verdictOf(await call(`${url}/orders/1`))).toBe('503 CIRCUIT_OPEN'));
  expect((await call(`${url}/orders/1`, { method: 'HEAD' })).headers['x-rollcall-error']).toBe('CIRCUIT_OPEN');
});

it("gives a rate limit its code, and a service's own refusal none", async () => {
  const { url } = await gatewayTo((_request, response) => response.writeHead(429).end(), {
    rateLimits: [{ perSecond: 0.001, burst: 1 }],
  });
  expect((await call(`${url}/orders/1`)).headers).not.toHaveProperty('x-rollcall-error');
  expect(verdictOf(await call(`${url}/orders/1`))).toBe('429 RATE_LIMITED');
});

describe('a request that cannot be read', () => {
  const answerTo = (port: number, bytes: string) => text(connect(port, '127.0.0.1').end(bytes));

  it.each([
    ['400', 'MALFORMED_REQUEST', 'GET / HTTP/1.1\r\nHost: a\r\nb c: d\r\n\r\n'],
    ['400', 'REQUEST_CUT_SHORT', 'GET / HTTP/1.1\r\nHost: a\r\n'],
    ['431', 'HEADERS_TOO_LARGE', `GET / HTTP/1.1\r\nHost: a\r\nb: ${'c'.repeat(17_000)}\r\n\r\n`],
  ])('gets %s with %s in a header', async (status, code, bytes) => {
    const { front } = await gatewayTo(echo);
    expect(await answerTo(front.port, bytes)).toMatch(
      new RegExp(`^HTTP/1.1 ${status} [^]*x-rollcall-error: ${code}\r\n\r\n$`),
    );
  });

  it('is left to a server that listens for such requests itself', async () => {
    const { gateway } = await gatewayTo(echo);
    const { server, port } = await serve(gateway.handle);
    gateway.attach(server);
    server.on('clientError', (_error, socket) => socket.end('own'));
    expect(await answerTo(port, 'GET / HTTP/1.1\r\nb c: d\r\n\r\n')).toBe('own');
  });
});
