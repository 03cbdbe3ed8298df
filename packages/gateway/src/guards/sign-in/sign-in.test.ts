import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { settingsOf } from '@rollcall/settings/testing/settings';
import { defer } from '@rollcall/testing/cleanup';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { NAVIGATION, runProvider, SESSION_KEY, signInSettings, Visitor } from '@rollcall/testing/sign-in';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { deferred, eventually, FakeClock } from '@rollcall/testing/time';
import fixture from '../../../fixtures/session-format-1.json';
import { gatewayFrom } from '../../../testing/gateway';
import { gatewayRulesFrom, RedisStore } from '../..';
import { MemoryStore } from '../../hosting';
import { claimsIn } from './provider';

const RULES = `
spring.cloud.gateway.routes:
  - { id: relayed, uri: 'lb://orders', predicates: [Path=/api/**], filters: [TokenRelay] }
  - { id: rest, uri: 'lb://orders', predicates: [Path=/**] }
rollcall.gateway:
  roles-claim: realm_access.roles
  user-header: X-User
  access: [{ paths: [/open/**], allow: anyone }, { paths: [/admin/**], roles: [admin] }]
`;
const MINUTE = 60_000;

async function setUp({ extra = '', provider: providerOptions = {}, listener = echo, ...options } = {}) {
  const port = await freePort();
  const clock = new FakeClock();
  const yaml = (keys?: string[]) => signInSettings(`http://127.0.0.1:${port}`, keys) + RULES + extra;
  const another = (more = {}) => gatewayFrom(yaml(), listener, { clock, ...options, ...more });
  const parts = await another();
  const provider = await runProvider(port, [parts.url], providerOptions);
  const visitor = new Visitor();
  const statusAt = async (path: string, who = visitor, url = parts.url) => (await who.call(url + path)).status;
  const useKeys = (...keys: string[]) => parts.gateway.configure(gatewayRulesFrom(settingsOf(yaml(keys))));
  const edit = () => useKeys(SESSION_KEY);
  const signIn = (user?: string) => visitor.navigate(`${parts.url}/a`, user);
  return { ...parts, provider, clock, visitor, another, statusAt, useKeys, edit, signIn };
}

it('signs a browser in, returns it to its page, and gives the token only to routes that relay it', async () => {
  const { url, visitor, statusAt, logger } = await setUp();
  expect([await statusAt('/api/a'), await statusAt('/oauth2/user'), await statusAt('/open/a')]).toEqual([
    401, 401, 200,
  ]);
  const away = new URL((await visitor.navigate(`${url}/a`, 'ann', /\/auth\?/)).url).searchParams;
  expect([...away.keys()]).toEqual(expect.arrayContaining(['state', 'nonce', 'code_challenge']));

  visitor.cookies.set('theme', 'dark');
  const page = await visitor.navigate(`${url}/a/b%20c?d=1&e=%2F`);
  expect(page).toMatchObject({ url: `${url}/a/b%20c?d=1&e=%2F`, headers: { 'cache-control': 'private' } });
  expect(page.json.headers).toMatchObject({ 'x-user': 'ann', cookie: expect.stringContaining('theme=dark') });
  expect([page.json.headers.authorization, page.json.headers.cookie.includes('rollcall')]).toEqual([undefined, false]);
  const token = (await visitor.call(`${url}/api/a`)).json.headers.authorization.replace('Bearer ', '');
  const user = await visitor.call(`${url}/oauth2/user`);
  expect(user.json).toMatchObject({ name: 'ann', roles: ['user'], claims: { preferred_username: 'ann' } });
  expect(user.text + visitor.cookieHeader + JSON.stringify(logger.lines)).not.toContain(token.split('.')[2]);
  expect(await statusAt('/admin/a')).toBe(403);
});

it.each(['//evil.test/a', '/\\evil.test', 'https://evil.test', '@evil.test', '/a\r\nb: c'])(
  'never returns to %j',
  async (target) => {
    const { url, visitor } = await setUp();
    const start = `${url}/oauth2/authorization/company?return_to=${encodeURIComponent(target)}`;
    expect((await visitor.navigate(start)).url).toBe(`${url}/`);
  },
);

it("takes a code only from the browser that began the sign-in, and shows a provider's no without looping", async () => {
  const { url, visitor, statusAt, logger } = await setUp();
  expect((await visitor.navigate(`${url}/a`, '')).status).toBe(401);
  await eventually(() => expect(JSON.stringify(logger.lines)).toContain('The provider says access_denied'));
  const back = (await visitor.navigate(`${url}/a`, 'ann', /oauth2\/code\/company\?/)).url;
  const victim = new Visitor();
  await victim.navigate(`${url}/a`, 'ann', /\/auth\?/);
  expect([(await victim.navigate(back)).status, await statusAt('/a', victim)]).toEqual([401, 401]);
  expect((await visitor.navigate(back)).url).toBe(`${url}/a`);
  expect((await visitor.navigate(back)).url).toBe(`${url}/`);
});

it('keeps the sign-ins of several tabs apart, and few of them', async () => {
  const { url, visitor } = await setUp();
  const tabs = [];
  for (let tab = 0; tab < 9; tab++) tabs.push((await visitor.navigate(`${url}/${tab}`, 'ann', /\/auth\?/)).url);
  expect(visitor.cookies.size).toBe(4);
  for (const tab of [6, 8]) expect((await visitor.navigate(tabs[tab])).url).toBe(`${url}/${tab}`);
});

it('uses a refresh token once for 20 requests at once, at two processes that share a store', async () => {
  const { url, visitor, clock, provider, another, signIn, statusAt } = await setUp({ renewalStore: new MemoryStore() });
  const urls = [url, (await another()).url];
  await signIn();
  const tokens = new Set();
  for (let round = 0; round < 3; round++) {
    clock.advance(round === 1 ? 4.5 * MINUTE : 6 * MINUTE);
    const replies = await Promise.all(
      Array.from({ length: 20 }, (_, index) => visitor.call(`${urls[index % 2]}/api/a`)),
    );
    for (const { json } of replies) tokens.add(json.headers.authorization);
  }
  expect([tokens.size, await statusAt('/a', visitor, (await another({ renewalStore: undefined })).url)]).toEqual([
    3, 200,
  ]);
  await provider.until(() =>
    expect(provider.grants()).toEqual(['authorization_code', ...Array(3).fill('refresh_token')]),
  );
});

it('lets no slow reply put back a session that has since been renewed or ended', async () => {
  const held = [];
  const listener = (request, response) => (request.url === '/slow' ? held.push(response) : echo(request, response));
  const { url, visitor, clock, signIn, statusAt, another } = await setUp({ listener });
  await signIn();
  const whileSlow = async (work: () => Promise<unknown>) => {
    clock.advance(6 * MINUTE);
    const slow = visitor.call(`${url}/slow`);
    await eventually(() => expect(held).toHaveLength(1));
    await work();
    held.pop().end();
    await slow;
  };
  await whileSlow(() => (clock.advance(6 * MINUTE), statusAt('/a')));
  clock.advance(6 * MINUTE);
  expect(await statusAt('/a', visitor, (await another()).url)).toBe(200);
  await whileSlow(() => visitor.call(`${url}/logout`, { method: 'POST' }));
  expect(visitor.cookies.has('rollcall-session')).toBe(false);
});

it('ends a session that is idle or too old', async () => {
  const { clock, signIn, statusAt, visitor } = await setUp({
    extra: '  sign-in.max-age: 2h',
    provider: { tokenSecs: 36_000 },
  });
  await signIn();
  const statuses = [];
  for (let turn = 0; turn < 5; turn++) statuses.push((clock.advance(25 * MINUTE), await statusAt('/a')));
  expect(statuses).toEqual([200, 200, 200, 200, 401]);
  expect((await signIn()).status).toBe(200);
  clock.advance(31 * MINUTE);
  expect([await statusAt('/a'), await statusAt('/open/a'), visitor.cookies.has('rollcall-session')]).toEqual([
    401,
    200,
    true,
  ]);
});

it('ends a session with its access token if it has no refresh token', async () => {
  const { clock, signIn, statusAt } = await setUp({ provider: { refreshes: false } });
  await signIn();
  expect([(clock.advance(4.9 * MINUTE), await statusAt('/a')), (clock.advance(MINUTE), await statusAt('/a'))]).toEqual([
    200, 401,
  ]);
});

it('goes on with a token that is still good while the provider is down, and then answers 503', async () => {
  const { url, clock, signIn, statusAt, provider } = await setUp();
  await signIn();
  await provider.stop('SIGKILL');
  clock.advance(4.5 * MINUTE);
  expect(await statusAt('/a')).toBe(200);
  clock.advance(MINUTE);
  expect([await statusAt('/a'), await statusAt('/open/a')]).toEqual([503, 200]);
  const { url: fresh } = await gatewayFrom(signInSettings(provider.url));
  expect((await new Visitor().navigate(`${fresh}/orders`)).status).toBe(503);
  expect((await call(`${url}/open/a`)).status).toBe(200);
});

it('keeps a session whose renewal outlasts the requests that wait for it', async () => {
  const { clock, signIn, statusAt, provider } = await setUp();
  await signIn();
  provider.child.kill('SIGSTOP');
  expect([(clock.advance(4.5 * MINUTE), await statusAt('/a')), (clock.advance(MINUTE), await statusAt('/a'))]).toEqual([
    200, 503,
  ]);
  provider.child.kill('SIGCONT');
  expect([await statusAt('/a'), (clock.advance(6 * MINUTE), await statusAt('/a'))]).toEqual([200, 200]);
  expect(provider.grants()).not.toContain('refused');
});

it('keeps a session that was renewed as its store failed, and ends one that a new sign-in replaces', async () => {
  const sessionStore = new MemoryStore();
  const { url, clock, signIn, statusAt, visitor, another } = await setUp({ sessionStore });
  await signIn();
  // The first takes the lock.
  const set = sessionStore.set.bind(sessionStore);
  jest.spyOn(sessionStore, 'set').mockImplementationOnce(set).mockRejectedValueOnce(new Error('down'));
  clock.advance(6 * MINUTE);
  jest.spyOn(sessionStore, 'delete').mockRejectedValueOnce(new Error('down'));
  const other = (await another({ sessionStore })).url;
  expect([await statusAt('/a'), (clock.advance(6 * MINUTE), await statusAt('/a', visitor, other))]).toEqual([200, 200]);
  const earlier = visitor.copy();
  await visitor.navigate(`${url}/oauth2/authorization/company`);
  expect([await statusAt('/a'), await statusAt('/a', earlier)]).toEqual([200, 401]);
});

it('keeps a renewal that could not be saved across an edit of the settings', async () => {
  const sessionStore = new MemoryStore();
  const { clock, signIn, statusAt, provider, edit } = await setUp({ sessionStore });
  await signIn();
  const set = sessionStore.set.bind(sessionStore);
  const failing = jest
    .spyOn(sessionStore, 'set')
    .mockImplementation((key, ...rest) =>
      key.startsWith('session:') ? Promise.reject(new Error('down')) : set(key, ...rest),
    );
  const unlocked = deferred();
  const unlock = sessionStore.delete.bind(sessionStore);
  jest.spyOn(sessionStore, 'delete').mockImplementation((key) => unlock(key).then(unlocked.resolve));
  clock.advance(6 * MINUTE);
  expect(await statusAt('/a')).toBe(503);
  await unlocked.promise;
  failing.mockRestore();
  edit();
  expect(await statusAt('/a')).toBe(200);
  expect(provider.grants()).toEqual(['authorization_code', 'refresh_token']);
});

/** A provider whose tokens and faults the test sets. */
async function withScriptedProvider() {
  const script = {
    accessToken: 'a',
    revocationFaults: [] as number[],
    revoked: [] as string[],
    asked: 0,
    renewals: 0,
    isRefusing: false,
  };
  const { url: at } = await serve(
    async (request, response) => {
      const form = new URLSearchParams(await text(request));
      const { pathname, searchParams } = new URL(request.url, at);
      const send = (status: number, value = {}) =>
        response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
      if (pathname === '/auth')
        response
          .writeHead(302, { location: `${searchParams.get('redirect_uri')}?code=c&state=${searchParams.get('state')}` })
          .end();
      else if (pathname === '/token') {
        if (form.has('refresh_token')) script.renewals++;
        if (script.isRefusing) send(400, { error: 'invalid_grant' });
        else
          send(200, {
            token_type: 'bearer',
            access_token: script.accessToken,
            refresh_token: `r${script.renewals}`,
            expires_in: 300,
          });
      } else if (pathname === '/revoke') {
        script.asked++;
        const status = script.revocationFaults.shift() ?? 200;
        if (status === 200) script.revoked.push(form.get('token'));
        send(status, status === 400 ? { error: 'unsupported_token_type' } : {});
      } else if (pathname === '/me') send(200, { sub: 'ann' });
      else {
        const urls = {
          authorization_endpoint: `${at}/auth`,
          token_endpoint: `${at}/token`,
          userinfo_endpoint: `${at}/me`,
        };
        send(200, { issuer: at, revocation_endpoint: `${at}/revoke`, ...urls });
      }
    },
    { maxHeaderSize: 100_000 },
  );
  const clock = new FakeClock();
  const yaml = signInSettings(at).replace('openid, ', '') + RULES;
  const parts = await gatewayFrom(yaml, echo, { clock });
  const visitor = new Visitor();
  expect((await visitor.navigate(`${parts.url}/a`)).status).toBe(200);
  const statusAt = async (path: string, who = visitor) => (await who.call(parts.url + path)).status;
  const signOut = async () => (await visitor.call(`${parts.url}/logout`, { method: 'POST' })).status;
  const edit = () => parts.gateway.configure(gatewayRulesFrom(settingsOf(yaml)));
  return { ...parts, script, clock, visitor, statusAt, signOut, edit };
}

it('does not repeat a renewal that was refused just before an edit', async () => {
  const { script, clock, statusAt, edit } = await withScriptedProvider();
  script.isRefusing = true;
  clock.advance(6 * MINUTE);
  expect([await statusAt('/a'), (edit(), await statusAt('/a')), script.renewals]).toEqual([401, 401, 1]);
});

it('tells a provider of a sign-out once it answers again, also after an edit', async () => {
  const { script, signOut, edit } = await withScriptedProvider();
  script.revocationFaults = [503, 500];
  expect([await signOut(), script.revoked]).toEqual([200, []]);
  edit();
  await eventually(() => expect(script.revoked).toEqual(['r0']));
});

it.each([
  ['the provider refuses the token', 400, () => undefined],
  ['the gateway stops', 503, (gateway) => gateway.stop()],
])('gives a revocation up when %s', async (_when, status, act) => {
  const { script, signOut, gateway, logger } = await withScriptedProvider();
  script.revocationFaults = Array(20).fill(status);
  await signOut();
  await act(gateway);
  await eventually(() => expect(logger.said('warn')).toEqual([expect.stringContaining('stays valid')]));
  expect(script.asked).toBe(1);
});

it('ends a session whose renewed tokens do not fit in its cookies, as those hold a token that is spent', async () => {
  const { url, script, clock, visitor, statusAt, logger } = await withScriptedProvider();
  const copy = visitor.copy();
  script.accessToken = randomBytes(14_000).toString('base64url');
  clock.advance(6 * MINUTE);
  expect([await statusAt('/a'), visitor.cookies.has('rollcall-session')]).toEqual([200, false]);
  expect([await statusAt('/a'), await statusAt('/a', copy), script.renewals]).toEqual([401, 401, 1]);
  await eventually(() => expect(script.revoked).toEqual(['r1']));
  expect(JSON.stringify(logger.lines)).toContain('keep sessions in Redis');
  expect((await visitor.navigate(`${url}/a`)).headers['x-rollcall-error']).toBe('SESSION_TOO_LARGE');
});

it("lets a user choose among providers, and gives none of them another's code", async () => {
  const listener = jest.fn(echo);
  const at = (await serve(listener)).url;
  const extra = `spring.security.oauth2.client.registration.other.client-id: a
spring.security.oauth2.client.provider.other: { authorization-uri: '${at}/auth', token-uri: '${at}/token', user-info-uri: '${at}/me' }`;
  const { url, visitor, signIn } = await setUp({ extra });
  expect((await signIn()).text.match(/authorization\/\w+/g)).toEqual(['authorization/company', 'authorization/other']);
  const state = new URL(
    (await visitor.navigate(`${url}/oauth2/authorization/other`, '', /\/auth\?/)).url,
  ).searchParams.get('state');
  expect([
    (await visitor.navigate(`${url}/login/oauth2/code/company?code=a&state=${state}`)).status,
    listener.mock.calls,
  ]).toEqual([401, []]);
});

it('believes newer claims over those of an ID token that was not renewed', () => {
  const tokenOf = (claims: object) => `a.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.c`;
  const grant = {
    idToken: tokenOf({ sub: 'ann', roles: ['admin'], team: 'a' }),
    accessToken: tokenOf({ sub: 'other', roles: [] }),
    scope: '',
  };
  expect(claimsIn(grant).roles).toEqual(['admin']);
  expect(claimsIn({ ...grant, isIdTokenOld: true })).toMatchObject({ sub: 'ann', roles: [], team: 'a' });
});

it('moves a session to a new key, and takes no cookie that has been changed', async () => {
  const { signIn, statusAt, useKeys, visitor } = await setUp();
  await signIn();
  const [unmoved, tampered] = [visitor.copy(), visitor.copy()];
  tampered.cookies.set(
    'rollcall-session',
    visitor.cookies.get('rollcall-session').replace(/(?<=^.{40})./, (old) => (old === 'A' ? 'B' : 'A')),
  );
  expect(await statusAt('/a', tampered)).toBe(401);
  useKeys('n'.repeat(32), SESSION_KEY);
  expect(await statusAt('/a')).toBe(200);
  useKeys('n'.repeat(32));
  expect([await statusAt('/a'), await statusAt('/a', unmoved)]).toEqual([200, 401]);
});

it('splits large tokens over cookies, and says when they cannot fit', async () => {
  const fitting = await setUp({ provider: { padding: randomBytes(4_000).toString('hex') } });
  expect((await fitting.signIn()).status).toBe(200);
  expect(fitting.visitor.cookies.has('rollcall-session.1')).toBe(true);
  expect(Math.max(...Array.from(fitting.visitor.cookies, (pair) => pair.join('=').length))).toBeLessThan(4_096);
  const huge = await setUp({ provider: { padding: randomBytes(12_000).toString('hex') } });
  expect([(await huge.signIn()).status, JSON.stringify(huge.logger.lines)]).toEqual([
    502,
    expect.stringContaining('keep sessions in Redis'),
  ]);
});

it("refuses another site's writes and WebSockets, unless a CORS rule names it", async () => {
  const cors = (origins: string) =>
    `  cors: { '[/**]': { allowed-origin-patterns: '${origins}', allow-credentials: true } }`;
  const SOCKET = { connection: 'Upgrade', upgrade: 'websocket' };
  const statusesWith = async (extra: string) => {
    const { url, visitor, signIn } = await setUp({ extra });
    await signIn();
    const send = async (method: string, headers: object, path = '/a') =>
      (await visitor.call(url + path, { method, headers })).status;
    const other = { origin: 'http://app.test' };
    return [
      await send('POST', { origin: url, 'sec-fetch-site': 'same-origin' }),
      await send('GET', { ...SOCKET, origin: url }),
      await send('GET', { 'sec-fetch-site': 'cross-site' }),
      await send('POST', { ...other, 'sec-fetch-site': 'same-site' }),
      await send('POST', other),
      await send('GET', { ...SOCKET, ...other }),
      await send('POST', other, '/logout'),
    ];
  };
  for (const extra of ['', cors('*')]) expect(await statusesWith(extra)).toEqual([200, 200, 200, 403, 403, 403, 403]);
  expect(await statusesWith(cors('http://app.test'))).toEqual(Array(7).fill(200));
});

it('signs out at the provider too, and gives a script no token', async () => {
  const { url, visitor, signIn, statusAt, clock, another } = await setUp({ extra: '  sign-in.after-sign-out: /' });
  await signIn();
  const stolen = visitor.copy();
  expect([(await visitor.navigate(`${url}/logout`)).text, await statusAt('/a')]).toEqual([
    expect.stringContaining('<form'),
    200,
  ]);
  const { signOutUrl } = (await visitor.call(`${url}/logout`, { method: 'POST' })).json;
  expect([[...new URL(signOutUrl).searchParams.keys()].sort(), await statusAt('/a')]).toEqual([
    ['client_id', 'post_logout_redirect_uri'],
    401,
  ]);
  clock.advance(6 * MINUTE);
  expect([await statusAt('/a', stolen), await statusAt('/a', stolen, (await another()).url)]).toEqual([401, 401]);
  await signIn();
  expect((await visitor.call(`${url}/logout`, { method: 'POST', headers: NAVIGATION })).headers.location).toContain(
    'id_token_hint=',
  );
});

it('marks its cookies for TLS behind a trusted proxy, and keeps to a base path', async () => {
  const { url } = await setUp({ extra: '  trusted-proxies: [127.0.0.1]\nspring.webflux.base-path: /shop' });
  const headers = { ...NAVIGATION, 'x-forwarded-proto': 'https', 'x-forwarded-host': 'shop.test' };
  const { location } = (await call(`${url}/shop/a`, { headers })).headers;
  expect(location).toBe('https://shop.test/shop/oauth2/authorization/company?return_to=%2Fshop%2Fa');
  const away = (await call(location.replace('https://shop.test', url), { headers })).headers;
  expect(new URL(away.location).searchParams.get('redirect_uri')).toBe(
    'https://shop.test/shop/login/oauth2/code/company',
  );
  expect(away['set-cookie']).toEqual([
    expect.stringMatching(/^__Host-rollcall-login-.*; Path=\/; HttpOnly; Secure; SameSite=Lax$/),
  ]);
});

it('signs in at a provider that is given by its URLs alone', async () => {
  const at = `http://127.0.0.1:${await freePort()}`;
  const { url } = await gatewayFrom(
    signInSettings(at).replace(
      /provider.company.*/,
      `provider.company: { authorization-uri: '${at}/auth', token-uri: '${at}/token', user-info-uri: '${at}/me' }`,
    ) + RULES,
  );
  await runProvider(Number(new URL(at).port), [url], { isOpaque: true });
  expect((await new Visitor().navigate(`${url}/admin/a`, 'boss')).json.headers['x-user']).toBe('boss');
});

itWithRedis('keeps sessions in Redis, where signing out ends them everywhere', async () => {
  const redis = await runRedis();
  const storeAt = () => {
    const store = new RedisStore(redis.url);
    defer(() => store.stop());
    return store;
  };
  const { url, visitor, signIn, statusAt, another, clock, provider } = await setUp({ sessionStore: storeAt() });
  const urls = [url, (await another({ sessionStore: storeAt() })).url];
  await signIn();
  expect(visitor.cookies.get('rollcall-session').length).toBeLessThan(150);
  clock.advance(6 * MINUTE);
  const statuses = await Promise.all(
    Array.from({ length: 20 }, (_, index) => statusAt('/a', visitor, urls[index % 2])),
  );
  expect(statuses).toEqual(Array(20).fill(200));
  await provider.until(() => expect(provider.grants()).toEqual(['authorization_code', 'refresh_token']));
  const stolen = visitor.copy();
  await visitor.call(`${url}/logout`, { method: 'POST' });
  expect(await statusAt('/a', stolen, urls[1])).toBe(401);
  await signIn();
  await redis.stop('SIGKILL');
  expect([await statusAt('/a'), await statusAt('/open/a')]).toEqual([503, 200]);
});

it('opens a session of format 1, from its cookie and from a store', async () => {
  const sessionStore = new MemoryStore();
  await sessionStore.set(fixture.key, fixture.stored, MINUTE);
  for (const [cookie, options] of [
    [fixture.cookie, {}],
    [fixture.cookieWithId, { sessionStore }],
  ]) {
    const { url } = await gatewayFrom(signInSettings('http://127.0.0.1:1') + RULES, echo, {
      ...options,
      clock: new FakeClock(),
    });
    const { headers } = (await call(`${url}/api/a`, { headers: { cookie } })).json;
    expect(headers).toMatchObject({ 'x-user': 'ann', authorization: 'Bearer opaque' });
  }
});

it.each([
  [signInSettings('http://127.0.0.1:1', ['short']), 'at least 32 characters'],
  [signInSettings('http://127.0.0.1:1').replace(/rollcall.*/, ''), 'openssl rand'],
  [signInSettings('id.test'), 'needs http(s) URLs'],
  [`rollcall.gateway.sign-in.session-keys: ${SESSION_KEY}`, 'needs a client'],
  [
    `${signInSettings('http://127.0.0.1:1')}spring.cloud.gateway.default-filters: [TokenRelay=other]\n${RULES}`,
    'fetches none',
  ],
])('refuses to be set up with %j', async (yaml, message) => {
  await expect(gatewayFrom(yaml)).rejects.toThrow(message);
});
