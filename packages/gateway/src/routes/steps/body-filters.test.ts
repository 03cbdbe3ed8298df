import { gzipSync } from 'node:zlib';
import { call, FakeClock, gatewayFrom, gatewayTo } from '@rollcall/testing';
import fc from 'fast-check';

const routeWith = (...filters: string[]) => ({ routes: [{ id: 'r', uri: 'lb://orders', filters }] });

describe('LocalResponseCache', () => {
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

  it('answers until its time is up, tells how long that is, and lets other filters run each time', async () => {
    const { url, clock, ask } = await cached('LocalResponseCache=10s', 'AddResponseHeader=X-A,1');
    expect([await ask(), await ask('/?other')]).toEqual([1, 2]);
    clock.advance(4_000);
    expect(await call(url)).toMatchObject({ text: '1', headers: { 'cache-control': 'max-age=6', 'x-a': '1' } });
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
    ['/?size=1100000', {}],
  ])('keeps nothing for %s %j', async (path, options) => {
    const { ask } = await cached('LocalResponseCache');
    expect([await ask(path, options), await ask(path, options)]).toEqual([1, 2]);
  });

  it.each(['authorization', 'cookie', 'host', 'x-language'])(
    'never answers a caller with another %s from it',
    async (name) => {
      const { ask } = await cached('LocalResponseCache');
      const askAs = (value: string) => ask('/?vary=X-Language', { headers: { [name]: value } });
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
});

describe('RemoveJsonAttributesResponseBody', () => {
  async function through(filter: string) {
    const reply = { body: '' as string | Buffer, headers: {} };
    const { url } = await gatewayTo(
      (_request, response) =>
        response.writeHead(200, { 'content-type': 'application/json', ...reply.headers }).end(reply.body),
      routeWith(`RemoveJsonAttributesResponseBody=${filter}`),
    );
    return (body: string | Buffer, headers = {}) => (Object.assign(reply, { body, headers }), call(url));
  }

  it('removes fields at the top alone, however they are spelt, and rounds no number', async () => {
    const send = await through('id,color');
    const json = '{ "i\\u0064": {"a": [1, 2]}, "big": 12345678901234567890, "in": {"id": 1}, "color": "}" }';
    const expected = '{"big":12345678901234567890,"in":{"id":1}}';
    expect([(await send(json)).text, (await send(gzipSync(json), { 'content-encoding': 'gzip' })).text]).toEqual([
      expected,
      expected,
    ]);
  });

  it('removes them at every depth, from any JSON', async () => {
    const send = await through('a,true');
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(1, null, 'a', '",{\\'),
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('value')),
      ),
    }));
    for (const each of fc.sample(value, { seed: 1, numRuns: 150 }))
      expect((await send(JSON.stringify(each, null, 1))).text).toBe(
        JSON.stringify(each, (name, inner) => (name === 'a' ? undefined : inner)),
      );
  });

  it('leaves other types alone, and passes no broken JSON on', async () => {
    const send = await through('id');
    expect([(await send('{"id":1}', { 'content-type': 'text/plain' })).text, (await send('{"id":1')).status]).toEqual([
      '{"id":1}',
      502,
    ]);
  });
});
