import { call } from '@rollcall/testing/sockets';
import { deferred, eventually, FakeClock } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';

const routeWith = (...filters: string[]) => ({ routes: [{ id: 'r', uri: 'lb://orders', filters }] });

/** The service counts its calls, and takes its reply's headers and size from the query. */
function counting() {
  let calls = 0;
  return ({ url }, response) => {
    const { status = 200, size = 0, ...headers } = Object.fromEntries(new URLSearchParams(url.split('?')[1]));
    response.writeHead(Number(status), headers).write(String(++calls));
    response.end(' '.repeat(Number(size)));
  };
}

async function cached(...filters: string[]) {
  const clock = new FakeClock();
  const { url } = await gatewayTo(counting(), { ...routeWith(...filters), clock });
  return { url, clock, ask: async (path = '/', options = {}) => Number((await call(url + path, options)).text) };
}

it('answers until its time is up, tells its age, and lets other filters run each time', async () => {
  const { url, clock, ask } = await cached('LocalResponseCache=10s', 'AddResponseHeader=X-A,1');
  expect([await ask(), await ask('/?other')]).toEqual([1, 2]);
  clock.advance(4_000);
  expect(await call(url)).toMatchObject({ text: '1', headers: { age: '4', 'x-a': '1' } });
  clock.advance(6_000);
  expect(await ask()).toBe(3);
});

it.each([
  ['/', { method: 'POST' }],
  ['/', { headers: { 'cache-control': 'no-cache' } }],
  ['/', { headers: { range: 'bytes=0-' } }],
  ['/?status=404', {}],
  ['/?cache-control=private', {}],
  ['/?set-cookie=a', {}],
  ['/?vary=*', {}],
  ['/?cache-control=no-store', {}],
  ['/?cache-control=no-cache', {}],
  ['/?cache-control=max-age=0', {}],
  ['/?cache-control=max-age=60,s-maxage=0', {}],
  ['/?cache-control=max-age=60&age=60', {}],
  ['/?cache-control=max-age=soon', {}],
  ['/?expires=Thu, 01 Jan 2015 00:00:00 GMT'.replaceAll(' ', '+'), {}],
  ['/?expires=0', {}],
  ['/?cache-control=max-age=60', { headers: { authorization: 'Bearer a' } }],
  ['/?size=1100000', {}],
])('keeps nothing for %s %j', async (path, options) => {
  const { ask } = await cached('LocalResponseCache');
  expect([await ask(path, options), await ask(path, options)]).toEqual([1, 2]);
});

it.each(['authorization', 'cookie', 'x-api-key', 'x-auth-token', 'host', 'x-language'])(
  'never answers a caller with another %s from it',
  async (name) => {
    const { ask } = await cached('LocalResponseCache');
    const askAs = (value: string) => ask('/?vary=X-Language&cache-control=public', { headers: { [name]: value } });
    expect([await askAs('a'), await askAs('a'), await askAs('b')]).toEqual([1, 1, 2]);
  },
);

it('forgets the oldest beyond its size', async () => {
  const { ask } = await cached('LocalResponseCache=1h,25KB');
  for (const name of 'abc') await ask(`/${name}?size=10000`);
  expect([await ask('/c?size=10000'), await ask('/b?size=10000'), await ask('/a?size=10000')]).toEqual([3, 2, 4]);
});

it('comes after a later filter that turns callers away', async () => {
  const { url, ask } = await cached('LocalResponseCache', 'RequestHeaderSize=100B');
  await ask();
  expect((await call(url, { headers: { 'x-long': 'x'.repeat(100) } })).status).toBe(431);
});

it('keeps no fallback and no reply that broke off', async () => {
  let calls = 0;
  const { url } = await gatewayTo(
    (_request, response) => {
      if (++calls === 1) response.writeHead(500).end();
      else if (calls === 2) response.write('half', () => response.destroy());
      else response.end('whole');
    },
    {
      ...routeWith('LocalResponseCache', 'CircuitBreaker=c,forward:/sorry,500'),
      local: { '/sorry': { status: 200, headers: {}, body: 'sorry' } },
    },
  );
  const ask = () =>
    call(url).then(
      ({ text }) => text,
      () => 'cut',
    );
  expect([await ask(), await ask(), await ask()]).toEqual(['sorry', 'cut', 'whole']);
});

it.each([
  ['', '1'],
  ['global-filter.local-response-cache.enabled: false', '2'],
])('serves every route once it is enabled, with %j', async (more, second) => {
  const yaml = `spring.cloud.gateway:\n  filter.local-response-cache.enabled: true\n  routes: [{ uri: 'UPSTREAM' }]\n  ${more}`;
  const { url } = await gatewayFrom(yaml, counting());
  expect([(await call(url)).text, (await call(url)).text]).toEqual(['1', second]);
});

it.each([
  ['', undefined],
  ['?cache-control=max-age=60', 'max-age=60'],
])('gives no cache in front more leave than the service did, for /%s', async (query, control) => {
  const { url } = await cached('LocalResponseCache');
  const ask = async () => {
    const { text, headers } = await call(`${url}/${query}`, { headers: { cookie: 'user=ann' } });
    return [text, headers['cache-control'], headers.expires];
  };
  expect([await ask(), await ask()]).toEqual(Array(2).fill(['1', control, undefined]));
});

it.each([
  ['cache-control=max-age=2', 2_000],
  ['cache-control=max-age=60,s-maxage=2', 2_000],
  ['cache-control=max-age=60&age=58', 2_000],
  ['cache-control=max-age=3600', 10_000],
])('keeps a reply with %s for %d ms', async (query, lifeMs) => {
  const { clock, ask } = await cached('LocalResponseCache=10s');
  await ask(`/?${query}`);
  clock.advance(lifeMs - 1);
  expect(await ask(`/?${query}`)).toBe(1);
  clock.advance(1);
  expect(await ask(`/?${query}`)).toBe(2);
});

it('lets a caller that says no-store past a stored reply, and keeps that reply', async () => {
  const { ask } = await cached('LocalResponseCache');
  expect([await ask(), await ask('/', { headers: { 'cache-control': 'no-store' } }), await ask()]).toEqual([1, 2, 1]);
});

it('keeps each variant', async () => {
  const { ask } = await cached('LocalResponseCache');
  const answers = [];
  for (const language of ['en', 'de', 'en', 'de'])
    answers.push(await ask('/?vary=Accept-Language', { headers: { 'accept-language': language } }));
  expect(answers).toEqual([1, 2, 1, 2]);
});

it.each([
  ['PUT', '/a', 3],
  ['DELETE', '/a', 3],
  ['POST', '/b?location=/a&status=201', 3],
  ['PUT', '/a?status=403', 1],
  ['PUT', '/b', 1],
])("after %s %s by another caller, answers /a with the service's reply %d", async (method, path, expected) => {
  const { ask } = await cached('LocalResponseCache');
  await ask('/a');
  await ask(path, { method, headers: { cookie: 'user=bob' } });
  expect(await ask('/a')).toBe(expected);
});

it('keeps no reply that a write has overtaken', async () => {
  const [state, written] = [{ value: 'old', reads: 0 }, deferred()];
  const { url } = await gatewayTo(async ({ method }, response) => {
    if (method === 'PUT') state.value = 'new';
    const { value } = state;
    if (method === 'GET' && ++state.reads === 1) await written.promise;
    response.end(value);
  }, routeWith('LocalResponseCache'));
  const slow = call(url);
  await eventually(() => expect(state.reads).toBe(1));
  await call(url, { method: 'PUT' });
  written.resolve();
  expect([(await slow).text, (await call(url)).text]).toEqual(['old', 'new']);
});

it('asks whether a stale reply still holds, and never serves it unasked', async () => {
  const [clock, conditions] = [new FakeClock(), [] as unknown[]];
  const { url, upstream } = await gatewayTo(
    ({ headers }, response) => {
      conditions.push(headers['if-none-match']);
      response.writeHead(headers['if-none-match'] ? 304 : 200, { etag: '"a"', 'cache-control': 'max-age=2' });
      response.end('page');
    },
    { ...routeWith('LocalResponseCache'), clock },
  );
  await call(url);
  clock.advance(2_000);
  expect(await call(url)).toMatchObject({ status: 200, text: 'page' });
  expect((await call(url, { headers: { 'if-none-match': '"a"' } })).status).toBe(304);
  expect(conditions).toEqual([undefined, '"a"']);
  clock.advance(2_000);
  await upstream.close();
  expect((await call(url)).status).toBe(502);
});
