// What a module can do with a request, beside changing it.
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';

const answering = (answer, key = 'GET /owners/{id}') => ({
  routes: [{ id: 'own', uri: 'forward:', predicates: ['Path=/owners/**'] }],
  local: { [key]: answer },
});

describe("a request's body", () => {
  it.each([
    [10, {}],
    [900_000, {}],
    [900_000, { 'transfer-encoding': 'chunked' }],
  ])('of %i bytes with %j is read twice, and still arrives after a retry', async (size, headers) => {
    const run = async ({ readRequestBody, request }) => {
      request.headers['x-sizes'] = String(
        (await Promise.all([readRequestBody(), readRequestBody()])).map(({ length }) => length),
      );
    };
    const { url, discovery, upstream } = await gatewayTo(echo, { filters: [{ name: 'read', type: 'pre', run }] });
    discovery.set(instanceAt('orders', await freePort()), instanceAt('orders', upstream.port));
    for (let turn = 0; turn < 2; turn++) {
      const { json } = await call(`${url}/orders`, { method: 'POST', body: 'a'.repeat(size), headers });
      expect([json.headers['x-sizes'], json.body.length]).toEqual([`${size},${size}`, size]);
    }
  });

  it.each([{}, { 'transfer-encoding': 'chunked' }])(
    "with %j keeps to the filter's limit, and to the route's",
    async (headers) => {
      const { url } = await gatewayTo(echo, {
        routes: [{ id: 'a', uri: 'lb://orders', filters: ['RequestSize=50'] }],
        filters: [
          {
            name: 'read',
            type: 'pre',
            run: (context) => context.readRequestBody(Number(context.request.query.slice(1))),
          },
        ],
      });
      const send = async (size: number, limit: number) =>
        (await call(`${url}/?${limit}`, { method: 'POST', body: 'a'.repeat(size), headers })).status;
      expect([await send(20, 20), await send(21, 20), await send(60, 100)]).toEqual([200, 413, 413]);
    },
  );
});

it("gives a local answer its path's variables and a fetch by name, which passes on no credentials", async () => {
  const { url } = await gatewayTo(echo, {
    requestIdHeader: 'X-Correlation-Id',
    ...answering(async ({ variables, fetch }) => {
      const replies = await Promise.all([
        fetch(`lb://orders/a/${encodeURIComponent(variables.id)}`),
        fetch('http://ORDERS/b?c', { method: 'PUT', body: 'é' }),
      ]);
      return {
        status: 200,
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(await Promise.all(replies.map((reply) => reply.json()))),
      };
    }),
  });
  const { json, headers } = await call(`${url}/owners/a%20b`, {
    headers: { 'x-correlation-id': 'c1', authorization: 'secret', cookie: 'a=1' },
  });
  expect(json).toMatchObject([
    { url: '/a/a%20b', headers: { 'x-correlation-id': 'c1' } },
    { method: 'PUT', url: '/b?c', body: 'é' },
  ]);
  expect([
    headers['x-correlation-id'],
    headers['x-request-id'],
    json[0].headers.authorization,
    json[0].headers.cookie,
  ]).toEqual(['c1', undefined, undefined, undefined]);
  expect(await call(`${url}/owners/1`, { method: 'POST' })).toMatchObject({
    status: 405,
    headers: { allow: 'GET, HEAD' },
  });
});

it.each([
  ['lb://unknown/a', 503],
  ['http://127.0.0.1:1/a', 500],
  ['/a', 500],
])('answers for a fetch of %s with %i', async (target, status) => {
  const { url } = await gatewayTo(
    echo,
    answering(({ fetch }) => fetch(target)),
  );
  expect((await call(`${url}/owners/1`)).status).toBe(status);
});

it('gives a fetch up when the caller leaves', async () => {
  const { url, upstream } = await gatewayTo(
    () => undefined,
    answering(({ fetch }) => fetch('lb://orders/a')),
  );
  const leaving = new AbortController();
  call(`${url}/owners/1`, { signal: leaving.signal }).catch(() => undefined);
  await eventually(() => expect(upstream.sockets.size).toBe(1));
  leaving.abort();
  await eventually(() => expect(upstream.sockets.size).toBe(0));
});

it('leaves a failure as it was if its fallback is for another method', async () => {
  const { url } = await gatewayFrom(`rollcall.gateway.local: { '[/fallback]': { methods: [POST], body: later } }
spring.cloud.gateway.routes: [{ id: a, uri: 'lb://none', predicates: [Path=/a], filters: [{ name: CircuitBreaker, args: { name: a, fallbackUri: 'forward:/fallback' } }] }]`);
  expect([(await call(`${url}/a`, { method: 'POST' })).text, (await call(`${url}/a`)).status]).toEqual(['later', 503]);
});
