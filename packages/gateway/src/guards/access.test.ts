import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { call, echo } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { SignJWT } from 'jose';
import { WebSocket, WebSocketServer } from 'ws';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';
import { createGateway, gatewayRulesFrom } from '..';
import { lostProtections } from '../review';

const SECRET = Buffer.alloc(32, 0xfb);
const sign = (claims = {}) => new SignJWT({ sub: 'ann', ...claims }).setProtectedHeader({ alg: 'HS256' }).sign(SECRET);
const bearing = async (claims = {}) => ({ authorization: `Bearer ${await sign(claims)}` });
const ROUTE = "spring.cloud.gateway.routes: [{ id: all, uri: 'lb://orders', predicates: [Path=/**] }]";
const withJwt = (rest: string, jwt = '') =>
  `${ROUTE}\nrollcall.gateway:\n  jwt: { secret-base64: '${SECRET.toString('base64')}', ${jwt} }\n  ${rest}`;
const ACCESS = `access:
    - { paths: [/admin/**, /shops/*/secret], roles: [admin, ROLE_owner] }
    - { paths: [/orders/**], methods: [post], scopes: [orders.write] }
    - { paths: [/closed], allow: nobody }
    - { paths: [/public/**, /shops/**], methods: [GET], allow: anyone }`;

describe('access rules', () => {
  it.each([
    ['GET /public/a', undefined, 200],
    ['HEAD /public/a', undefined, 200],
    ['POST /public/a', undefined, 401],
    ['GET /PUBLIC/a', undefined, 401],
    ['GET /public/a', { exp: 1 }, 401],
    ['GET /other', undefined, 401],
    ['GET /other', {}, 200],
    ['GET /admin', undefined, 401],
    ['GET /admin', { roles: ['user', 'ADMIN'], scope: 'admin' }, 403],
    ['GET /admin', { roles: ['ROLE_admin'] }, 200],
    ['GET /admin', { authorities: [{ authority: 'owner' }] }, 200],
    ['GET /admin', { roles: 'user,admin' }, 200],
    ['GET /orders/1', {}, 200],
    ['POST /orders/1', { scope: 'orders.read', roles: ['orders.write'] }, 403],
    ['POST /orders/1', { scope: 'openid orders.write' }, 200],
    ['POST /orders/1', { scp: ['orders.write'] }, 200],
    ['GET /closed', undefined, 401],
    ['GET /closed', { roles: ['admin'] }, 403],
  ])('answer %s with the claims %j by %i', async (line, claims, status) => {
    const { url } = await gatewayFrom(withJwt(ACCESS));
    const [method, path] = line.split(' ');
    expect((await call(url + path, { method, headers: claims && (await bearing(claims)) })).status).toBe(status);
  });

  it('hold in every spelling of a path or a method, and for a WebSocket, and log why', async () => {
    const listener = jest.fn(echo);
    const { url, logger } = await gatewayFrom(withJwt(ACCESS), listener);
    const headers = await bearing();
    const paths = [
      '/ADMIN/a',
      '//admin',
      '/%61dmin',
      '/admin;a=1/b',
      '/admin%2Fa',
      '/admin\\a',
      '/x//h/../admin',
      '/public/../admin',
      '/SHOPS/a%2Fb/secret',
      '/shops/;a/secret',
      '/shops/1/SECRET/',
    ];
    const replies = await Promise.all([
      ...paths.map((path) => call(url + path, { headers })),
      call(`${url}/orders/1`, { headers: { ...headers, 'x-http-method-override': 'post' } }),
      call(`${url}/admin`, { headers: { ...headers, connection: 'Upgrade', upgrade: 'websocket' } }),
    ]);
    expect([replies.filter(({ status }) => status !== 403 && status !== 400), listener.mock.calls]).toEqual([[], []]);
    await eventually(() =>
      expect(logger.lines.map(({ fields }) => fields)).toContainEqual(
        expect.objectContaining({
          status: 403,
          user: 'ann',
          reason: 'access rule 1 needs the role admin or owner, and the caller has none',
        }),
      ),
    );
  });

  it('hold on the path that a route forwards to', async () => {
    const { url } = await gatewayFrom(
      withJwt(`user-header: X-User\n  ${ACCESS}`).replace(
        '[{ id: all',
        "[{ id: old, uri: 'forward:/admin', predicates: [Path=/public/old] }, { id: all",
      ),
    );
    const statusFor = async (headers?: object) => (await call(`${url}/public/old`, { headers })).status;
    expect([
      await statusFor(),
      await statusFor(await bearing()),
      await statusFor(await bearing({ roles: 'admin' })),
    ]).toEqual([401, 403, 200]);
  });

  it.each([
    ['rollcall.gateway.roles-claim: realm_access.roles', { realm_access: { roles: ['admin'] } }],
    ['rollcall.gateway.roles-claim: https://shop.test/a.roles', { 'https://shop.test/a': { roles: ['admin'] } }],
    [
      'spring.security.oauth2.resourceserver.jwt: { authorities-claim-name: groups, authority-prefix: ROLE_ }',
      { groups: ['admin'] },
    ],
  ])('take roles from the claim that %j names, and from no other', async (setting, claims) => {
    const { url } = await gatewayFrom(`${withJwt(ACCESS)}\n${setting}`);
    const statusFor = async (own: object) => (await call(`${url}/admin`, { headers: await bearing(own) })).status;
    expect([await statusFor(claims), await statusFor({ roles: ['admin'] })]).toEqual([200, 403]);
  });

  it("take no guard's word on a path that it does not cover, and no endless path", async () => {
    const rest =
      'api-keys: { paths: [/partners/**], keys: [{ key: k }] }\n  access: [{ paths: [/open], allow: anyone }]';
    const forward = "[{ id: old, uri: 'forward:/inner/a', predicates: [Path=/partners/old] }, { id: all";
    const { url } = await gatewayFrom(withJwt(rest, 'paths: [/inner/**]').replace('[{ id: all', forward));
    const statusAt = async (path: string) => (await call(url + path, { headers: { 'x-api-key': 'k' } })).status;
    expect([
      await statusAt('/partners/a'),
      await statusAt('/partners/old'),
      await statusAt('/partners'.repeat(101)),
    ]).toEqual([200, 401, 414]);
  });

  it('judge a forward by the roles from the guard of the path that it leads to', async () => {
    const rest =
      'api-keys: { paths: [/p/**], keys: [{ key: k, roles: [admin] }] }\n  access: [{ paths: [/admin], roles: [admin] }]';
    const forwards =
      "[{ id: a, uri: 'forward:/admin', predicates: [Path=/p/a] }, { id: b, uri: 'forward:/docs', predicates: [Path=/p/b] }, { id: all";
    const { url } = await gatewayFrom(withJwt(rest, 'paths: [/admin]').replace('[{ id: all', forwards));
    const headers = { 'x-api-key': 'k', ...(await bearing()) };
    expect([(await call(`${url}/p/a`, { headers })).status, (await call(`${url}/p/b`, { headers })).status]).toEqual([
      403, 200,
    ]);
  });

  it('let any one guard name the caller, where without them every guard must', async () => {
    const keys = 'api-keys.keys: [{ key: k, user: acme, roles: [admin] }]';
    const statusesWith = async (rest: string) => {
      const { url } = await gatewayFrom(withJwt(rest));
      const token = await bearing({ roles: 'admin' });
      const all = [
        { 'x-api-key': 'k' },
        token,
        { ...token, 'x-api-key': 'k' },
        { authorization: 'Bearer forged', 'x-api-key': 'k' },
      ];
      return Promise.all(all.map(async (headers) => (await call(`${url}/admin`, { headers })).status));
    };
    expect([await statusesWith(keys), await statusesWith(`${keys}\n  ${ACCESS}`)]).toEqual([
      [401, 401, 200, 401],
      [200, 200, 200, 401],
    ]);
  });

  it("leave a guard's exceptions open, and close what no guard covers", async () => {
    const { url } = await gatewayFrom(
      withJwt('access: [{ paths: [/api/admin], roles: [a] }]', 'paths: [/api/**], except: [/api/open]'),
    );
    expect([(await call(`${url}/api/open`)).status, (await call(`${url}/else`)).status]).toEqual([200, 401]);
  });

  it("take the user of a module's guard, and the roles of the basic user", async () => {
    const run = (context) =>
      void (context.request.headers.role && (context.user = { name: 'x', roles: [context.request.headers.role] }));
    const { url } = await gatewayTo(echo, {
      filters: [{ name: 'own', type: 'pre', order: -500, isGuard: true, run }],
      basicAuth: { name: 'ops', password: 'secret', roles: ['admin'] },
      access: [{ paths: ['/**'], roles: ['admin'] }],
    });
    const all = [{}, { headers: { role: 'user' } }, { headers: { role: 'admin' } }, { auth: 'ops:secret' }];
    expect(await Promise.all(all.map(async (options) => (await call(`${url}/orders`, options)).status))).toEqual([
      401, 403, 200, 200,
    ]);
  });

  it.each([
    [
      '{ paths: [/**], allow: anyone }, { paths: [/admin/**], roles: [a] }',
      'rule 2 can never match /admin/**, as access rule 1',
    ],
    [
      "{ paths: ['/a/{id}/**'], methods: [GET], allow: anyone }, { paths: [/b, /a/*/c], methods: [HEAD], roles: [a] }",
      'never match /a/*/c',
    ],
    ['{ paths: [admin/**], roles: [a] }', 'starts with /'],
    ["{ paths: ['/a?b=1'], roles: [a] }", 'can never match'],
    ['{ paths: [/a], methods: [FETCH], roles: [a] }', 'no HTTP method'],
    ['{ paths: [/users/:id/secret], roles: [a] }', 'write {id} in place of :id'],
    ["{ paths: [/a], roles: ['<Roles.ADMIN>'] }", 'still to be filled in'],
    ['{ paths: [/a] }', 'needs either allow'],
    ['{ paths: [/a], allow: anyone, roles: [a] }', 'needs either allow'],
    ['{ roles: [a] }', 'needs paths'],
    ['{ paths: [/a], method: GET, allow: anyone }', 'access[0].method is empty, or is not one of'],
    ["{ paths: [/a], roles: '${UNSET:}', scopes: [a] }", 'access[0].roles is empty'],
    ['{ paths: [/free/admin], roles: [a] }', 'no guard says who is calling /free/admin'],
  ])('refuse %s', async (rules, message) => {
    await expect(gatewayFrom(withJwt(`access: [${rules}]`, 'except: [/free/**]'))).rejects.toThrow(message);
  });

  it('need a guard, and take a narrower rule before a wider one', () => {
    const access = [
      { paths: ['/a/b/**'], roles: ['a'] },
      { paths: ['/a/*'], methods: ['GET'], allow: 'anyone' },
      { paths: ['/a/**'], roles: ['b'] },
    ];
    expect(() => createGateway({ access })).toThrow('need a guard');
    expect(() => createGateway({ access, jwt: { secret: 's'.repeat(32) } })).not.toThrow();
  });

  it('are not taken away by a file that is cut short', () => {
    const rulesOf = (rest: string) => gatewayRulesFrom(settingsOf(withJwt(rest)));
    const whole = `claim-headers.X-Tenant: t\n  ${ACCESS}`;
    const lostAt = (edited: string) => lostProtections(rulesOf(whole), rulesOf(edited));
    expect(lostAt('')).toEqual(['the user header X-Tenant', 'the access rules']);
    expect(lostAt(whole.split('\n').slice(0, 4).join('\n'))).toEqual(['the access rule for /closed']);
    expect(lostAt(whole.replace('methods: [GET], ', ''))).toHaveLength(2);
    const lostFrom = (...rules: string[]) =>
      lostProtections(rulesOf(`access: [${rules[0]}]`), rulesOf(`access: [${rules[1]}]`));
    const [post, rest] = ['{ paths: [/a], methods: [POST], roles: [a] }', '{ paths: [/**], roles: [user] }'];
    for (const pair of [
      [`${post}, ${post.replace('POST', 'DELETE')}`, post],
      [post.replace(' }', ', scopes: [b] }'), post],
      [`${post}, ${rest}`, rest],
      [`${post}, ${post.replace('POST', 'propfind')}`, post],
      [
        `${post.replace('POST', 'HEAD')}, { paths: [/a], allow: authenticated }`,
        '{ paths: [/a], allow: authenticated }',
      ],
      ['{ paths: [/a], roles: [a] }', post.replace('POST', 'GET, POST, PUT, PATCH, DELETE, OPTIONS')],
    ])
      expect(lostFrom(...pair)).toEqual(['the access rule for /a']);
    expect(lostFrom(post.replace('POST', 'HEAD'), post.replace('POST', 'GET'))).toEqual([]);
    expect(lostAt(whole.replace('ROLE_owner', 'other').replace('/public/**, ', ''))).toEqual([]);
  });
});

it("passes claims on as text, and never a caller's own headers of those names", async () => {
  const { url } = await gatewayFrom(
    withJwt(`claim-headers: { X-Tenant: org.id, X-Groups: groups, X-None: none }\n  ${ACCESS}`),
  );
  const forged = { 'X-Tenant': 'a', x_tenant: 'b', 'x.tenant': 'c', 'x-none': 'd', connection: 'x-groups' };
  const seenAt = async (path: string, headers: object) =>
    Object.entries((await call(url + path, { headers: { ...forged, ...headers } })).json.headers).filter(([name]) =>
      /^x.(tenant|groups|none)/.test(name),
    );
  expect(await seenAt('/public/a', {})).toEqual([]);
  expect(await seenAt('/public/a', await bearing({ org: { id: 'Zoë\r\nx: 1' }, groups: ['a,b', 7] }))).toEqual([
    ['x-tenant', 'Zo%C3%AB%0D%0Ax: 1'],
    ['x-groups', 'a%2Cb,7'],
  ]);
});

describe('a token', () => {
  const FROM = "from: [header, 'cookie:token', 'query:access_token', subprotocol]";

  it('comes only from where the settings say, reaches the service as a header, and is never logged', async () => {
    const token = await sign();
    const [plain, { url, logger }] = [await gatewayFrom(withJwt('')), await gatewayFrom(withJwt(ACCESS, FROM))];
    for (const [path, headers, seen] of [
      [`/a?b=1&access_token=${token}&c`, {}, '/a?b=1&c'],
      ['/a', { cookie: `x=1; token=${token}` }, '/a'],
    ]) {
      expect((await call(plain.url + path, { headers })).status).toBe(401);
      const reply = await call(url + path, { headers });
      expect(reply).toMatchObject({
        headers: { 'cache-control': 'private' },
        json: { url: seen, headers: { authorization: `Bearer ${token}` } },
      });
    }
    await call(`${url}/a?access_token=${token}x`);
    await eventually(() => expect(JSON.stringify(logger.lines)).toContain('signature verification failed'));
    expect(JSON.stringify(logger.lines)).not.toContain(token.split('.')[1]);
  });

  it("in a cookie does not serve another site's writes, nor close an open page when it has run out", async () => {
    const { url } = await gatewayFrom(withJwt(ACCESS, FROM));
    const cookie = `token=${await sign()}`;
    const statusFrom = async (origin: string) =>
      (await call(`${url}/a`, { method: 'POST', headers: { cookie, origin } })).status;
    expect([await statusFrom(url), await statusFrom('http://evil.test')]).toEqual([200, 403]);
    expect((await call(`${url}/public/a`, { headers: { cookie: `token=${await sign({ exp: 1 })}` } })).status).toBe(
      200,
    );
  });

  it.each([
    [[], 'bearer'],
    [['chat'], 'chat'],
  ])('in a subprotocol beside %j opens a WebSocket with %s', async (others, chosen) => {
    const { url, upstream } = await gatewayFrom(withJwt('', FROM));
    const accepting = once(new WebSocketServer({ server: upstream.server }), 'connection');
    const socket = new WebSocket(url.replace('http', 'ws'), ['bearer', await sign(), ...others]);
    const [[, { headers }]] = await Promise.all([accepting, once(socket, 'open')]);
    expect([socket.protocol, headers['sec-websocket-protocol']]).toEqual([chosen, others[0]]);
    socket.terminate();
  });

  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ type: 'spki', format: 'pem' });
  const pem = ({ publicKey }) => publicKey.export({ type: 'spki', format: 'pem' });
  const p256 = pem(generateKeyPairSync('ec', { namedCurve: 'P-256' }));
  it.each([
    [{ secretBase64: 'not base64!'.repeat(9) }, 'not in Base64'],
    [{ secretBase64: 'a'.repeat(40) }, 'at least 32 bytes'],
    [{ secret: 's'.repeat(32), audiences: 'shop' }, 'Set jwt.audiences to a list'],
    [{ publicKey: weak }, 'has 1024 bits'],
    [{ publicKey: pem(generateKeyPairSync('x25519')) }, 'is of the kind x25519'],
    [{ publicKey: pem(generateKeyPairSync('ed448')) }, 'is of the kind ed448'],
    [{ publicKey: pem(generateKeyPairSync('ec', { namedCurve: 'secp256k1' })) }, 'is of the kind secp256k1'],
    [{ publicKey: pem(generateKeyPairSync('rsa-pss', { modulusLength: 2048 })) }, 'is of the kind rsa-pss'],
    [
      { publicKey: p256, algorithms: ['RS256', 'ES384'] },
      'is for ES256, but the algorithms are limited to RS256, ES384',
    ],
    [{ secret: 's'.repeat(32), algorithms: ['RS256'] }, 'secret is for HS256, HS384, HS512, but'],
    [{ secret: p256 }, 'give it as the public key'],
    [{ secretBase64: btoa(p256) }, 'give it as the public key'],
    [{ jwksUrl: 'http://127.0.0.1:1', algorithms: ['HS256'] }, 'all need a secret'],
    [{ secret: 's'.repeat(32), from: ['cookie'] }, 'cannot come from "cookie"'],
  ])('cannot be checked with the options %#', (jwt, message) => {
    expect(() => createGateway({ jwt })).toThrow(message);
  });
});
