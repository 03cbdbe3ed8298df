import { generateKeyPairSync } from 'node:crypto';
import { eventually } from '@rollcall/testing/time';
import { SignJWT } from 'jose';
import { agreesOn, besideJava } from './differential/gateways';
import { TRAINS } from './peers/java';

const JSON_BODY = '{"id":1,"big":12345678901234567890,"items":[{"color":"red","size":2},{"id":3}],"color":{"a":[1]}}';

function signer(kid: string) {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return {
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (claims = {}, header = {}) =>
      new SignJWT({ sub: 'ann', aud: 'shop', ...claims })
        .setProtectedHeader({ alg: 'RS256', kid, ...header })
        .sign(privateKey),
  };
}

const [first, second, stranger] = ['first', 'second', 'first'].map(signer);
const inSecs = (secs: number) => Math.floor(Date.now() / 1_000) + secs;

describe.each(TRAINS)('beside the gateway of Spring Cloud %s, with its optional parts', (train) => {
  const throughBoth = besideJava(train, {
    peer: 'full-gateway',
    file: 'full.yml',
    readyPath: '/shop/whole/ready',
    // Once any path has a CORS rule, 2025.0 adds this to every reply.
    notCompared: /^vary$/,
    answer({ url = '' }, response) {
      if (url === '/keys')
        response.setHeader('content-type', 'application/json').end(JSON.stringify({ keys: [first.jwk, second.jwk] }));
      else if (url.endsWith('/json')) response.setHeader('content-type', 'application/json').end(JSON_BODY);
      else if (!url.endsWith('/hang'))
        response.writeHead(url.endsWith('/fail') ? 500 : 200, { 'x-internal': '1', 'content-length': 6 }).end('answer');
    },
  });
  const urlsOf = async (path: string, options = {}) =>
    (await throughBoth(path, options)).map(({ status, received }) => [status, ...received.map(({ url }) => url)]);

  agreesOn(throughBoth, [
    ['/shop/whole/a', { headers: { 'x-internal': '1' } }],
    ['/whole/a'],
    ['/shop/one/'],
    ['/shop/one'],
    ['/shop/secure'],
    ['/shop/flat/json'],
    ['/shop/deep/json'],
    ['/shop/slips', { headers: { 'x-a': '1', 'x-b': '2' } }],
  ]);

  it.each([
    ['/shop/nested/fail', [200, '/shop/nested/fail', '/shop/sorry']],
    ['/shop/limited/hang', [200, '/shop/limited/hang', '/shop/sorry']],
  ])('takes %s the same way', async (path, outcome) => {
    expect(await urlsOf(path)).toEqual([outcome, outcome]);
  });

  it('also forwards a path that filters have taken out of the base path, where Spring fails', async () => {
    expect(await urlsOf('/shop/strip/a')).toEqual([[500], [200, '/v1/strip/a']]);
  });

  it('tells a fallback of the failure in the same headers', async () => {
    const [java, ours] = (await throughBoth('/shop/limited/hang')).map(({ received }) =>
      Object.keys(received[1].headers)
        .filter((name) => name.startsWith('execution-'))
        .sort(),
    );
    expect([java, ours]).toEqual(Array(2).fill(['execution-exception-message', 'execution-exception-type']));
  });

  it('caches a GET, but no failure, and nothing for a caller that says no-store', async () => {
    const twice = async (path: string, options = {}) => (await urlsOf(path, options), urlsOf(path, options));
    expect((await twice('/shop/cached/a'))[1]).toEqual([200]);
    // Java's cache may not have the reply yet when the caller does.
    await eventually(async () => expect(await urlsOf('/shop/cached/a')).toEqual([[200], [200]]));
    expect(await twice('/shop/cached/fail')).toEqual(Array(2).fill([500, '/shop/cached/fail']));
    expect(await twice('/shop/cached/a', { headers: { 'cache-control': 'no-store' } })).toEqual(
      Array(2).fill([200, '/shop/cached/a']),
    );
  });

  it.each([
    ['http://app.test', 200, 'http://app.test'],
    ['http://other.test', 403, undefined],
  ])("goes by a route's own CORS rule for %s", async (origin, status, allowed) => {
    const outcomes = await throughBoth('/shop/cors/a', { headers: { origin } });
    expect(outcomes.map((each) => [each.status, each.headers?.['access-control-allow-origin']])).toEqual(
      Array(2).fill([status, allowed]),
    );
  });

  it.each([
    ['a plain token', () => first.sign(), 200],
    ['the second key', () => second.sign(), 200],
    ['no key id', () => second.sign({}, { kid: undefined }), 200],
    ["a stranger's key", () => stranger.sign(), 401],
    ['an unknown key id', () => first.sign({}, { kid: 'third' }), 401],
    ['half a minute late', () => first.sign({ exp: inSecs(-30) }), 200],
    ['two minutes late', () => first.sign({ exp: inSecs(-120) }), 401],
    ['half a minute early', () => first.sign({ nbf: inSecs(30) }), 200],
    ['two minutes early', () => first.sign({ nbf: inSecs(120) }), 401],
    ['another audience', () => first.sign({ aud: 'other' }), 401],
    ['another algorithm', () => first.sign({}, { alg: 'RS512' }), 401],
    ['the type JWT', () => first.sign({}, { typ: 'JWT' }), 200],
    ['a logout token', () => first.sign({}, { typ: 'logout+jwt' }), 401],
    ['no token', async () => '', 401],
  ])('judges %s as Spring Security does', async (_what, tokenOf, status) => {
    const token = await tokenOf();
    const outcomes = await throughBoth('/shop/guarded/a', {
      headers: token ? { authorization: `Bearer ${token}` } : {},
    });
    expect(outcomes.map((each) => each.status)).toEqual([status, status]);
  });

  it('also takes a token of the type at+jwt', async () => {
    const headers = { authorization: `Bearer ${await first.sign({}, { typ: 'at+jwt' })}` };
    expect((await throughBoth('/shop/guarded/a', { headers })).map(({ status }) => status)).toEqual([401, 200]);
  });
});

describe('beside the latest gateway, with API versions', () => {
  const throughBoth = besideJava(TRAINS.at(-1)!, {
    peer: 'spring-gateway',
    file: 'versions.yml',
    readyPath: '/ready',
    answer: (_request, response) => response.end('answer'),
    // Ours adds this beside a stranger's `x-version`, as docs/reference/spring-gateway.md lists.
    notCompared: /^x-rollcall-untrusted-version$/,
  });

  agreesOn(throughBoth, [
    ['/a'],
    ...['1.1', 'v1.1.0', '1.2', '2', 'x'].map(
      (version) => ['/a', { headers: { 'x-version': version } }] as [string, object],
    ),
    ['/b'],
  ]);

  it('differs on purpose for a bad version on a route that asks for none', async () => {
    const outcomes = await throughBoth('/ready', { headers: { 'x-version': 'x' } });
    expect(outcomes.map(({ status }) => status)).toEqual([400, 200]);
  });
});
