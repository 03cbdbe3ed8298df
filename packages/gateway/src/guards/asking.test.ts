// The guards that ask another server.
import { text } from 'node:stream/consumers';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { FakeClock } from '@rollcall/testing/time';
import { gatewayFrom } from '../../testing/gateway';

describe('an auth service', () => {
  async function setUp(answer, extra = '') {
    const asked = [];
    const auth = await serve((request, response) => (asked.push(request.headers), answer(request, response)));
    const listener = jest.fn(echo);
    const parts = await gatewayFrom(
      `rollcall.gateway:\n  auth-service: { uri: 'lb://auth/check', copy-headers: [X-User, X-Tenant], timeout: 1s }\n  ${extra}`,
      listener,
    );
    parts.discovery.set(
      instanceAt('orders', parts.upstream.port),
      instanceAt('auth', await freePort()),
      instanceAt('auth', auth.port),
    );
    return { ...parts, auth, asked, listener };
  }
  const ann = (_request, response) =>
    response.writeHead(204, { 'x-user': 'ann', 'x-roles': 'a, admin', 'x-other': '1' }).end();

  it('is asked about each request, past a dead instance, and only its named headers go on', async () => {
    const { url, asked } = await setUp(ann);
    const headers = {
      authorization: 'Own 1',
      x_tenant: 'forged',
      'x-user': 'forged',
      'x-forwarded-uri': '/open',
      'if-none-match': '"1"',
    };
    for (let turn = 0; turn < 2; turn++) {
      const { json } = await call(`${url}/orders/1?a=b`, { method: 'POST', body: 'order', headers });
      expect(json).toMatchObject({ body: 'order', headers: { 'x-user': 'ann' } });
      expect([json.headers.x_tenant, json.headers['x-other']]).toEqual([undefined, undefined]);
    }
    expect(asked[1]).toMatchObject({
      authorization: 'Own 1',
      'x-forwarded-method': 'POST',
      'x-forwarded-uri': '/orders/1?a=b',
    });
    expect(['x-user', 'if-none-match', 'content-length'].filter((name) => name in asked[1])).toEqual([]);
  });

  it.each([
    [401, 401],
    [403, 403],
    [302, 302],
    [304, 503],
    [404, 503],
    [500, 503],
    ['hangs', 503],
    ['stalls', 503],
    ['drops', 503],
  ])('that answers %s gives %i, and lets nobody in', async (answer, status) => {
    const { url, listener } = await setUp(({ socket }, response) => {
      if (typeof answer === 'number') response.writeHead(answer, { location: '/login' }).end();
      if (answer === 'stalls') response.writeHead(200).write('a');
      if (answer === 'drops') socket.destroy();
    });
    const reply = await call(`${url}/orders`);
    expect([reply.status, reply.headers.location, listener.mock.calls]).toEqual([
      status,
      status === 503 ? undefined : '/login',
      [],
    ]);
  });

  it('gives roles, is asked beside other guards, and is not asked where anyone may go', async () => {
    const access =
      'access: [{ paths: [/orders/open], allow: anyone }, { paths: [/orders/a], roles: [admin] }, { paths: [/orders/b], roles: [b] }]';
    const { url, asked, auth } = await setUp(ann, `api-keys.keys: [{ key: k }]\n  ${access}`);
    expect([
      (await call(`${url}/orders/open`, { headers: { 'x-user': 'forged' } })).json.headers['x-user'],
      asked,
    ]).toEqual([undefined, []]);
    expect([(await call(`${url}/orders/a`)).status, (await call(`${url}/orders/b`)).status]).toEqual([200, 403]);
    await auth.close();
    expect((await call(`${url}/orders/c`, { headers: { 'x-api-key': 'k' } })).status).toBe(503);
  });
});

describe('an opaque token', () => {
  const TOKENS = {
    good: { active: true, username: 'ann', scope: 'read' },
    refresh: { active: true, token_type: 'refresh_token' },
  };
  const statusOf = async (url: string, token: string) =>
    (await call(`${url}/orders`, { headers: { authorization: `Bearer ${token}` } })).status;

  it('is introspected once for many requests, and remembered for a short time', async () => {
    const asked = [];
    const issuer = await serve(async (request, response) => {
      const token = new URLSearchParams(await text(request)).get('token');
      asked.push(token);
      if (request.headers.authorization !== `Basic ${btoa('gateway:secret')}`) response.writeHead(401).end();
      else response.end(JSON.stringify(TOKENS[token] ?? { active: false }));
    });
    const clock = new FakeClock();
    const yaml = `spring.security.oauth2.resourceserver.opaquetoken: { introspection-uri: '${issuer.url}', client-id: gateway, client-secret: secret }
rollcall.gateway: { user-header: X-User, access: [{ paths: [/**], scopes: [read] }] }`;
    const { url } = await gatewayFrom(yaml, echo, { clock });
    expect([await Promise.all(Array.from({ length: 9 }, () => statusOf(url, 'good'))), asked]).toEqual([
      Array(9).fill(200),
      ['good'],
    ]);
    expect([await statusOf(url, 'bad'), await statusOf(url, 'refresh')]).toEqual([401, 401]);
    expect(await statusOf((await gatewayFrom(yaml.replace('secret }', 'wrong }'))).url, 'good')).toBe(503);
    await issuer.close();
    expect((await call(`${url}/orders`, { headers: { authorization: 'bearer good' } })).json.headers['x-user']).toBe(
      'ann',
    );
    clock.advance(10_000);
    expect(await statusOf(url, 'good')).toBe(503);
  });

  it("is shown to a user-info service that Zuul's keys name", async () => {
    const auth = await serve(({ headers: { authorization } }, response) => {
      if (authorization === 'Bearer good') response.end('{"name":"ann","authorities":[{"authority":"ROLE_admin"}]}');
      else if (authorization === 'Bearer page') response.end('<html>Sign in</html>');
      else if (authorization === 'Bearer empty') response.end('{}');
      else response.writeHead(401).end();
    });
    const { url, discovery, upstream } =
      await gatewayFrom(`security.oauth2.resource: { user-info-uri: 'http://auth/me', loadBalanced: true }
rollcall.gateway.access: [{ paths: [/**], roles: [admin] }]`);
    discovery.set(instanceAt('orders', upstream.port), instanceAt('auth', auth.port));
    expect(await Promise.all(['good', 'bad', 'empty', 'page'].map((token) => statusOf(url, token)))).toEqual([
      200, 401, 401, 503,
    ]);
  });
});
