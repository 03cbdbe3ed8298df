import { generateKeyPairSync } from 'node:crypto';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { SignJWT } from 'jose';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';
import { createGateway, gatewayRulesFrom } from '..';

const SECRET = 's'.repeat(32);
const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const PEM = pair.publicKey.export({ type: 'spki', format: 'pem' }).toString();
const sign = (claims: object, key: unknown = Buffer.from(SECRET), alg = 'HS256') =>
  new SignJWT({ sub: 'ann', ...claims }).setProtectedHeader({ alg, kid: 'k' }).sign(key);
const bearing = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });

describe('JWT', () => {
  it('checks the signature, the times, the issuer and the audience', async () => {
    const { url } = await gatewayTo(echo, { jwt: { secret: SECRET, issuer: 'us', audiences: ['shop'] } });
    const good = { iss: 'us', aud: 'shop' };
    const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${(await sign(good)).split('.')[1]}.`;
    const bad = [{ exp: 1 }, { nbf: 4e9 }, { iss: 'them' }, { aud: 'other' }].map((claims) =>
      sign({ ...good, ...claims }),
    );
    for (const token of [
      ...(await Promise.all(bad)),
      await sign(good, Buffer.from('x'.repeat(32))),
      unsigned,
      'nonsense',
      '',
    ]) {
      expect(await call(`${url}/orders`, bearing(token))).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': expect.stringMatching(/^Bearer/) },
      });
    }
    expect((await call(`${url}/orders`, bearing(await sign(good)))).status).toBe(200);
  });

  it('refuses a token that it has seen once that runs out, and shares no claims between its requests', async () => {
    const seen: unknown[] = [];
    const run = ({ user }) => void (seen.push([...user.claims.roles]), user.claims.roles.push('admin'));
    const { url } = await gatewayTo(echo, {
      jwt: { secret: SECRET, clockSkewSecs: 0 },
      filters: [{ name: 'note', type: 'pre', run }],
    });
    const token = bearing(await sign({ exp: Math.floor(Date.now() / 1000) + 3, roles: ['user'] }));
    const statusNow = async () => (await call(`${url}/orders`, token)).status;
    expect([await statusNow(), await statusNow(), await statusNow(), seen]).toEqual([
      200,
      200,
      200,
      Array(3).fill(['user']),
    ]);
    await eventually(async () => expect(await statusNow()).toBe(401));
  });

  it('takes a public key, and not that key as a secret', async () => {
    const { url } = await gatewayTo(echo, { jwt: { publicKey: PEM } });
    const tokens = [await sign({}, pair.privateKey, 'ES256'), await sign({}, Buffer.from(PEM))];
    expect(
      await Promise.all(tokens.map(async (token) => (await call(`${url}/orders`, bearing(token))).status)),
    ).toEqual([200, 401]);
  });

  it("finds the keys from Spring's settings, and answers 503 while it cannot", async () => {
    const keys = [{ ...pair.publicKey.export({ format: 'jwk' }), kid: 'k' }];
    const issuer = await serve(({ url, headers }, response) =>
      response.end(JSON.stringify(url === '/keys' ? { keys } : { jwks_uri: `http://${headers.host}/keys` })),
    );
    const statusWith = async (setting: string, token: Promise<string>) =>
      (
        await call(
          `${(await gatewayFrom(`spring.security.oauth2.resourceserver.jwt.${setting}`)).url}/orders`,
          bearing(await token),
        )
      ).status;
    const token = sign({ iss: issuer.url }, pair.privateKey, 'ES256');
    expect(await statusWith(`issuer-uri: ${issuer.url}`, token)).toBe(200);
    expect(await statusWith(`jwk-set-uri: ${issuer.url}/keys`, token)).toBe(200);
    expect(await statusWith(`jwk-set-uri: ${issuer.url}/keys`, sign({}))).toBe(401);
    expect(await statusWith(`jwk-set-uri: http://127.0.0.1:${await freePort()}/keys`, token)).toBe(503);
  });

  it.each([{ secret: 'short' }, { paths: ['/a'] }, { publicKey: 'nonsense' }, { secret: SECRET, publicKey: PEM }])(
    'refuses to be set up with %j',
    (jwt) => {
      expect(() => createGateway({ jwt })).toThrow('JWT');
    },
  );
});

describe('API keys', () => {
  const YAML = `rollcall.gateway:
  user-header: X-User
  api-keys: { paths: /orders/admin/**, except: /orders/admin/open/**, keys: [{ key: k1, user: Zoë }] }`;

  it('let a known key in, keep it from the service, and say who it was', async () => {
    const { url } = await gatewayFrom(YAML);
    const send = (path: string, key: string) =>
      call(url + path, { headers: { 'x-api-key': key, 'x-user': 'forged', x_user: 'forged' } });
    const { headers } = (await send('/orders/admin', 'k1')).json;
    expect([headers['x-api-key'], headers['x-user'], headers.x_user]).toEqual([undefined, 'Zo%C3%AB', undefined]);
    expect((await send('/orders/admin', 'k2')).status).toBe(401);
    expect((await send('/orders/admin/open/x', '')).json.headers['x-user']).toBeUndefined();
  });

  const SPELLINGS = [
    '/orders/admin/',
    '/orders/ADMIN/x',
    '/orders/%61dmin/x',
    '/orders/%2561dmin',
    '/orders//admin',
    '//orders/admin',
    '/orders;a/admin;b/x',
    '/orders/;/admin',
    '/orders/admin%2Fx',
    '/orders/admin\\x',
    '/orders/admin%5Cx',
    '/orders/admin%3Bx',
    '/orders/admin%20',
    '/orders/admin%00.png',
    '/orders/admin%3Fx',
    '/orders//host/admin',
    '/orders/x/../admin',
    '/orders/admin/open/%2e%2e/x',
    '/orders/admin/open/..;/x',
    '/orders/./admin',
  ];
  it.each([
    ['a guard', YAML],
    ['an ignored pattern', 'zuul.ignoredPatterns: /**/admin/**'],
    [
      "a route's own refusal",
      `spring.cloud.gateway.routes:\n- { id: deny, uri: 'no://op', predicates: [Path=/orders/admin/**], filters: [SetStatus=403] }\n- { id: all, uri: 'UPSTREAM' }`,
    ],
  ])('no spelling gets past %s', async (_what, yaml) => {
    const listener = jest.fn(echo);
    const { url } = await gatewayFrom(yaml, listener);
    const statuses = await Promise.all(SPELLINGS.map(async (path) => [path, (await call(url + path)).status] as const));
    expect(statuses.filter(([, status]) => ![400, 401, 403, 404].includes(status))).toEqual([]);
    expect(listener).not.toHaveBeenCalled();
    expect((await call(`${url}/orders/administrators/a%2Fb//c`)).status).toBe(200);
  });
});

describe('CORS', () => {
  const YAML = `
rollcall.gateway.api-keys.keys: [{ key: k }]
spring.cloud.gateway:
  discovery.locator: { enabled: true, lowerCaseServiceId: true }
  globalcors.corsConfigurations:
    '[/**]': { allowedOriginPatterns: 'https://*.shop.test', allowedMethods: [GET, PUT], allowedHeaders: x-api-key, allowCredentials: true }`;
  const origin = 'https://www.shop.test';
  const permissive = (_request, response) =>
    response.writeHead(200, { 'access-control-allow-origin': ['*', origin], vary: 'Accept' }).end();

  it('answers a preflight before any guard', async () => {
    const { url } = await gatewayFrom(YAML);
    const ask = (method: string, names: string) =>
      call(`${url}/orders`, {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': names },
      });
    expect(await ask('PUT', 'X-Api-Key')).toMatchObject({
      status: 204,
      headers: {
        'access-control-allow-origin': origin,
        'access-control-allow-methods': 'PUT',
        'access-control-allow-credentials': 'true',
      },
    });
    expect([(await ask('DELETE', '')).status, (await ask('PUT', 'x-other')).status]).toEqual([403, 403]);
  });

  it('exposes no header unless one is named', async () => {
    const { url } = await gatewayFrom(YAML);
    const { headers } = await call(`${url}/orders`, { headers: { origin, 'x-api-key': 'k' } });
    expect(Object.keys(headers).filter((name) => name.startsWith('access-control-'))).toEqual([
      'access-control-allow-origin',
      'access-control-allow-credentials',
    ]);
  });

  it('gives exactly one allow-origin, on errors too, and none to a stranger', async () => {
    const { url } = await gatewayFrom(YAML, permissive);
    const send = async (headers: object) => {
      const reply = await call(`${url}/orders`, { headers });
      return [reply.status, reply.headers['access-control-allow-origin'], reply.headers.vary];
    };
    expect(await send({ origin, 'x-api-key': 'k' })).toEqual([200, origin, 'Accept, Origin']);
    expect(await send({ origin })).toEqual([401, origin, 'Origin']);
    expect(await send({ origin: 'https://shop.test.evil.test', 'x-api-key': 'k' })).toEqual([403, undefined, 'Origin']);
    expect(await send({ origin: url, 'x-api-key': 'k' })).toEqual([200, undefined, 'Accept, Origin']);
  });

  it('refuses credentials for every origin', () => {
    expect(() => createGateway({ cors: [{ origins: ['*'], credentials: true }] })).toThrow('list the origins');
  });
});

it.each([
  'rollcall.gateway.jwt.jwks-uri: ${UNSET:}',
  'spring.security.oauth2.resourceserver.jwt.issuer-uri: ""',
  `rollcall.gateway.jwt.secrets: ${SECRET}`,
  'security.oauth2.resource.jwt.key-value: x',
  'spring.security.oauth2.client.registration.id.client-id: x',
  'spring.security.oauth2.client.registration.id.authorization-grant-type: client_credentials',
  'spring.security.oauth2.resourceserver.opaquetoken.client-id: x',
  'spring.security.saml2.relyingparty.registration.id.entity-id: x',
  'security.oauth2.sso.login-path: /login',
  'okta.oauth2.issuer: ${UNSET}',
  'keycloak: { authServerUrl: x, realm: y }',
  'auth0.audience: x',
  'com.auth0.domain: x',
  'azure.activedirectory.client-id: x',
  'spring.cloud.azure.active-directory: { enabled: true }',
  'sa-token.token-name: x',
])('refuses to start open with %s', async (yaml) => {
  await expect(gatewayFrom(yaml)).rejects.toThrow(/JWT needs|cannot make|needs .*issuer-uri|need an introspection/);
});

it.each([
  ['keycloak: { resource: shop, enabled: false }', {}, 200],
  ['keycloak.url: UPSTREAM', { AUTH0_DOMAIN: 'x', KEYCLOAK_RESOURCE: 'y' }, 200],
  [`security.oauth2.resource.user-info-uri: http://127.0.0.1:1\nrollcall.gateway.jwt.secret: ${SECRET}`, {}, 401],
  ['okta.oauth2.issuer: x\nrollcall.gateway.api-keys.keys: [{ key: k }]', {}, 401],
])('starts with %j, which asks for no sign-in or has a guard in its place', async (yaml, env, status) => {
  const { url } = await gatewayTo(echo, gatewayRulesFrom(settingsOf(yaml, env)));
  expect((await call(`${url}/orders`)).status).toBe(status);
});

it('guards a path that is reached through forward:, and asks only once', async () => {
  const { url } = await gatewayFrom(`
rollcall.gateway.api-keys: { paths: [/admin/**, /v1/admin/twice], keys: [{ key: k }] }
zuul.routes: { admin: { path: /admin/**, url: 'UPSTREAM' }, old: { path: /v1/**, url: 'forward:/' } }`);
  expect((await call(`${url}/v1/admin/x`)).status).toBe(401);
  for (const path of ['x', 'twice'])
    expect((await call(`${url}/v1/admin/${path}`, { headers: { 'x-api-key': 'k' } })).status).toBe(200);
});

it("lets no other case of a path dodge a user's filter on its route", async () => {
  const { url } = await gatewayTo(echo, (uri) => ({
    routes: [
      { id: 'closed', uri, predicates: ['Path=/api/orders/**'] },
      { id: 'rest', uri, predicates: ['Path=/api/**'] },
    ],
    filters: [
      {
        name: 'close',
        type: 'pre',
        order: 10,
        shouldFilter: ({ route }) => route?.id === 'closed',
        run: (context) => void (context.response = { status: 403 }),
      },
    ],
  }));
  const statuses = ['orders', 'Orders', 'Other'].map(async (name) => (await call(`${url}/api/${name}`)).status);
  expect(await Promise.all(statuses)).toEqual([403, 400, 200]);
});

it.each(['ROLLCALL_GATEWAY_APIKEY_KEYS_0_KEY', 'ROLLCALL_GATEWAY_API_KEY_KEYS_0_KEY'])(
  'refuses the misspelt variable %s, though the program reviews no settings',
  (name) => {
    expect(() => gatewayRulesFrom(settingsOf('a: 1', { [name]: 'k' }))).toThrow('mean rollcall.gateway.api-keys?');
  },
);
