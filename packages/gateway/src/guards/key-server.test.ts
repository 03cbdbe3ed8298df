import { generateKeyPairSync } from 'node:crypto';
import { certificate } from '@rollcall/testing/files';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { SignJWT } from 'jose';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';

function signer(kid?: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return {
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (claims = {}, header = {}) =>
      new SignJWT(claims).setProtectedHeader({ alg: 'ES256', kid, ...header }).sign(privateKey),
  };
}

const statusAt = async (url: string, token: Promise<string>) =>
  (await call(`${url}/orders`, { headers: { authorization: `Bearer ${await token}` } })).status;

async function setUp(signers: ReturnType<typeof signer>[], jwt = {}) {
  const issuer = { signers, isDown: false, fetches: 0 };
  const keyServer = await serve((_incoming, response) => {
    issuer.fetches++;
    response.writeHead(issuer.isDown ? 500 : 200).end(JSON.stringify({ keys: issuer.signers.map(({ jwk }) => jwk) }));
  });
  const clock = new FakeClock();
  const rules = { jwt: { jwksUrl: keyServer.url, ...jwt } };
  const made = await gatewayTo(echo, { ...rules, clock });
  return { ...made, issuer, clock, rules, statusOf: (token) => statusAt(made.url, token) };
}

it('keeps the last keys through an outage and an edit to the rules, and says so once', async () => {
  const old = signer('old');
  const { issuer, clock, statusOf, gateway, rules, logger } = await setUp([old]);
  expect(await statusOf(old.sign())).toBe(200);
  issuer.isDown = true;
  clock.advance(3_600_000);
  gateway.configure(rules);
  expect([await statusOf(old.sign()), await statusOf(signer('new').sign())]).toEqual([200, 503]);
  clock.advance(1_000);
  expect([await statusOf(signer('new').sign()), await statusOf(old.sign())]).toEqual([503, 200]);
  expect(logger.said('warn').filter((line) => line.includes('old ones stay'))).toHaveLength(1);
});

it.each([
  ['name their key', 'old', 'new'],
  ['name none', undefined, undefined],
])('takes up a new key at once, for tokens that %s', async (_what, oldId, newId) => {
  const [old, next] = [signer(oldId), signer(newId)];
  const { issuer, statusOf } = await setUp([old]);
  expect(await statusOf(old.sign())).toBe(200);
  issuer.signers = [next];
  expect([await statusOf(next.sign()), await statusOf(old.sign())]).toEqual([200, 401]);
});

it('fetches at most once a second, however many unknown keys come', async () => {
  const known = signer('known');
  const { issuer, clock, statusOf } = await setUp([known]);
  await statusOf(known.sign());
  for (const expected of [2, 3]) {
    for (let turn = 0; turn < 10; turn++) expect(await statusOf(signer(`forged-${turn}`).sign())).toBe(401);
    expect(issuer.fetches).toBe(expected);
    clock.advance(1_000);
  }
});

it('drops a withdrawn key after five minutes', async () => {
  const old = signer('old');
  const { issuer, clock, statusOf } = await setUp([old]);
  expect(await statusOf(old.sign())).toBe(200);
  issuer.signers = [signer('new')];
  clock.advance(300_000);
  await eventually(async () => expect(await statusOf(old.sign())).toBe(401));
});

it('tries each key that fits, and still checks the claims', async () => {
  const signers = [signer(), signer()];
  const { statusOf } = await setUp(signers);
  const tokens = [signers[0].sign(), signers[1].sign(), signers[1].sign({ exp: 1 }), signer().sign()];
  expect(await Promise.all(tokens.map(statusOf))).toEqual([200, 200, 401, 401]);
});

it('lets in only access tokens', async () => {
  const key = signer('k');
  const { statusOf } = await setUp([key]);
  const types = [undefined, 'JWT', 'jwt', 'at+jwt', 'application/at+jwt', 'logout+jwt', 'dpop+jwt', ['JWT']];
  expect(await Promise.all(types.map((typ) => statusOf(key.sign({}, { typ }))))).toEqual([
    200, 200, 200, 200, 200, 401, 401, 401,
  ]);
});

it.each([
  ['', 45, 200],
  ['', 90, 401],
  ['rollcall.gateway.jwt.clock-skew: 2m', 90, 200],
  ['rollcall.gateway.jwt.clock-skew: 0', 5, 401],
  ['spring.security.oauth2.resourceserver.jwt.jws-algorithms: RS256', -60, 401],
  ['spring.security.oauth2.resourceserver.jwt.jws-algorithms: [RS256, ES256]', -60, 200],
])('with %j, answers a token that expired %i s ago with %i', async (yaml, agoSecs, status) => {
  const key = signer('k');
  const keys = await serve((_incoming, response) => response.end(JSON.stringify({ keys: [key.jwk] })));
  const { url } = await gatewayFrom(`rollcall.gateway.jwt.jwks-uri: ${keys.url}\n${yaml}`);
  expect(await statusAt(url, key.sign({ exp: Math.floor(Date.now() / 1000) - agoSecs }))).toBe(status);
});

it('names an algorithm that does not exist', async () => {
  await expect(setUp([], { algorithms: ['RS265'] })).rejects.toThrow('"RS265" is not a JWT algorithm');
});

it.each([
  '/tenant/.well-known/openid-configuration',
  '/.well-known/openid-configuration/tenant',
  '/.well-known/oauth-authorization-server/tenant',
])('finds the keys from metadata at %s, under a private CA only if that is trusted', async (place) => {
  const [key, tls] = [signer('k'), await certificate('issuer')];
  const server = await serve(
    ({ url, headers }, response) => {
      if (url === place) response.end(JSON.stringify({ jwks_uri: `https://${headers.host}/moved` }));
      else if (url === '/moved') response.writeHead(302, { location: '/keys' }).end();
      else response.writeHead(url === '/keys' ? 200 : 404).end(JSON.stringify({ keys: [key.jwk] }));
    },
    { tls },
  );
  const issuer = `${server.url}/tenant`;
  const statusWith = async (ca?: string) =>
    statusAt((await gatewayTo(echo, { jwt: { issuer, ca } })).url, key.sign({ iss: issuer }));
  expect([await statusWith(tls.cert), await statusWith()]).toEqual([200, 503]);
});

it('stops trusting a token that it has seen, once its key is withdrawn', async () => {
  const old = signer('old');
  const { issuer, clock, statusOf } = await setUp([old]);
  const token = old.sign();
  expect([await statusOf(token), await statusOf(token), await statusOf(token)]).toEqual([200, 200, 200]);
  issuer.signers = [signer('new')];
  clock.advance(5 * 60_000);
  await eventually(async () => expect(await statusOf(token)).toBe(401));
});

it('says once why no token can pass with some keys of a set, and uses the others', async () => {
  const good = signer('good');
  const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' });
  const others = [
    { ...weak, kid: 'weak' },
    { ...weak, kid: 'for-encryption', use: 'enc' },
    { kty: 'oct', k: 'a'.repeat(43), kid: 'shared' },
    { ...good.jwk, kid: 'mislabelled', alg: 'ES384' },
  ];
  const { issuer, statusOf, logger } = await setUp([good, ...others.map((jwk) => ({ ...good, jwk }))]);
  expect([await statusOf(good.sign()), await statusOf(signer('unknown').sign())]).toEqual([200, 401]);
  expect(issuer.fetches).toBe(2);
  expect(logger.said('warn')).toEqual([
    expect.stringMatching(/"weak" .* has 1024 bits/),
    expect.stringMatching(/"shared" .* is not a public key/),
    expect.stringMatching(/"mislabelled" .* is for ES256/),
  ]);
});
