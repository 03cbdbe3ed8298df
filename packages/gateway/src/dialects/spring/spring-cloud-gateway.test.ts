import { settingsOf } from '@rollcall/settings/testing/settings';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { FakeClock, seededRandom } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../../testing/gateway';
import { gatewayRulesFrom } from '../..';

/** A file with one route. JSON is YAML. */
const fileWith = (route: object, more = '') =>
  `spring.cloud.gateway.routes: ${JSON.stringify([{ id: 'r', uri: 'lb://orders', ...route }])}\n${more}`;
const longForm = (name: string, args: object) => ({ name, args });
const host = (name: string) => ({ headers: { host: name } });

describe('predicates', () => {
  it.each([
    ['Path=/a/{id},/b/**', ['/a/1'], ['/a/1/2']],
    ['Path=/a/{id}', ['/a/1/'], ['/a']],
    ['Path=/a/{id},false', ['/a/1'], ['/a/1/']],
    [longForm('Path', { pattern: '/a/{id:\\d{1,2}}/?.j*' }), ['/a/12/x.json'], ['/a/123/x.json']],
    [longForm('Path', { patterns: ['/a', '/b'], matchTrailingSlash: false }), ['/b'], ['/b/']],
    ['Host=**.a.test,{sub}.b.test', ['/', host('X.y.A.test')], ['/', host('x.y.b.test')]],
    ['Host=a.test', ['/', host('a.test')], ['/', host('a.test:81')]],
    ['Method=GET,post', ['/', { method: 'POST' }], ['/', { method: 'PUT' }]],
    ['Header=X-Id', ['/', { headers: { 'x-id': '' } }], ['/']],
    ['Header=X-Id,\\d+', ['/', { headers: { 'x-id': 'a, 12' } }], ['/', { headers: { 'x-id': 'a12' } }]],
    [longForm('Query', { param: 'color', regexp: '(?i)gr.{2,3}' }), ['/?color=red&color=GREEN'], ['/?color=gr']],
    ['Query=color', ['/?color'], ['/?colour']],
    [
      'Cookie=kind,ch.p',
      ['/', { headers: { cookie: 'a=1; kind=chip' } }],
      ['/', { headers: { cookie: 'unkind=chip' } }],
    ],
  ])('%j', async (predicate, [path, options], [otherPath, otherOptions]) => {
    const { url } = await gatewayFrom(fileWith({ predicates: [predicate] }));
    expect([(await call(url + path, options)).status, (await call(url + otherPath, otherOptions)).status]).toEqual([
      200, 404,
    ]);
  });

  const [PAST, FUTURE] = ['2017-01-20T17:42:47.789-07:00[America/Denver]', '4102444800000'];
  it.each([
    [`After=${PAST}`, 200],
    [`After=${FUTURE}`, 404],
    [`Before=${FUTURE}`, 200],
    [`Before=${PAST}`, 404],
    [`Between=${PAST},${FUTURE}`, 200],
    [`Between=1,${PAST}`, 404],
    ['RemoteAddr=10.0.0.0/8,127.0.0.1/24', 200],
    ['RemoteAddr=10.0.0.0/8', 404],
    ['XForwardedRemoteAddr=10.0.0.0/8', 404],
    ['XForwardedRemoteAddr=10.0.0.0/8', 200, 'trusted'],
    [longForm('XForwardedRemoteAddr', { sources: '192.168.0.1', maxTrustedIndex: 2 }), 200, 'trusted'],
  ])('%j gives %i', async (predicate, status, ...[trust]) => {
    const { url } = await gatewayFrom(
      fileWith({ predicates: [predicate] }, trust ? 'spring.cloud.gateway.trusted-proxies: 127\\..*' : ''),
    );
    expect((await call(url, { headers: { 'x-forwarded-for': '192.168.0.1, 10.0.0.1' } })).status).toBe(status);
  });

  it('Weight draws once for each request', async () => {
    const routes = [8, 2].map((weight) => ({
      id: `w${weight}`,
      uri: 'no://op',
      predicates: [`Weight=g,${weight}`],
      filters: [`SetStatus=20${weight}`],
    }));
    const { url } = await gatewayTo(echo, { routes, random: seededRandom(7) });
    const statuses = [];
    for (let turn = 0; turn < 200; turn++) statuses.push((await call(url)).status);
    expect(new Set(statuses)).toEqual(new Set([208, 202]));
    expect(statuses.filter((status) => status === 208).length / 200).toBeCloseTo(0.8, 1);
  });

  it('of the routes that could not match are not asked, among 1,000', async () => {
    const test = jest.fn(() => true);
    const routes = Array.from({ length: 1_000 }, (_, index) => ({
      id: `r${index}`,
      uri: 'lb://orders',
      predicates: ['Count', index % 2 ? `Path=/api/s${index}/**` : `Host=h${index}.test`],
    }));
    const { url } = await gatewayTo(echo, { routes, predicates: { Count: { create: () => ({ test }) } } });
    expect([
      (await call(`${url}/api/s999/x`)).status,
      (await call(url, host('h998.test'))).status,
      test.mock.calls.length,
    ]).toEqual([200, 200, 2]);
  });
});

describe('filters', () => {
  const PREDICATES = ['Path=/a/{seg}/{*rest}'];
  it.each([
    ['StripPrefix=2', { url: '/c//d/?x=1&y=%20&x=2' }],
    ['StripPrefix=9', { url: '/?x=1&y=%20&x=2' }],
    ['PrefixPath=/p/', { url: '/p/a/b%0D%2F/c//d/?x=1&y=%20&x=2' }],
    ['PrefixPath=/p', { url: '/p/a/b%0D%2F/c//d/?x=1&y=%20&x=2' }],
    ['SetPath=/n/{seg}/{rest}', { url: '/n/b%0D%2F/c/d/?x=1&y=%20&x=2' }],
    ['RewritePath=/a/(?<r>.*), /z/$\\{r}', { url: '/z/b%0D%2F/c//d/?x=1&y=%20&x=2' }],
    [
      longForm('RewritePath', { regexp: '^/(?<one>a)/[^/]{1,9}', replacement: '/${one}$1' }),
      { url: '/aa/c//d/?x=1&y=%20&x=2' },
    ],
    ['AddRequestParameter=n,v {seg}', { url: expect.stringMatching(/\?x=1&y=%20&x=2&n=v%20b%0D%2F$/) }],
    ['RemoveRequestParameter=x', { url: expect.stringMatching(/\?y=%20$/) }],
    ['RewriteRequestParameter=x,z', { url: expect.stringMatching(/\?x=z&y=%20$/) }],
    ['AddRequestHeader=X-A,{seg}', { headers: { 'x-a': '1, b%0D/' } }],
    ['SetRequestHeader=X-A,2', { headers: { 'x-a': '2' } }],
    ['RemoveRequestHeader=X-A', { headers: expect.not.objectContaining({ 'x-a': '1' }) }],
    ['AddRequestHeadersIfNotPresent=X-A:2,X-B:3', { headers: { 'x-a': '1', 'x-b': '3' } }],
    ['MapRequestHeader=X-A,X-B', { headers: { 'x-a': '1', 'x-b': '1' } }],
    ['PreserveHostHeader', { headers: { host: 'shop.test' } }],
    [longForm('SetRequestHostHeader', { host: 'other.test' }), { headers: { host: 'other.test' } }],
  ])('%j changes the request', async (filter, expected) => {
    const { url } = await gatewayFrom(fileWith({ predicates: PREDICATES, filters: [filter] }));
    expect(
      (await call(`${url}/a/b%0D%2F/c//d/?x=1&y=%20&x=2`, { headers: { host: 'shop.test', 'x-a': '1' } })).json,
    ).toMatchObject(expected);
  });

  it.each([
    ['AddResponseHeader=X-A,3', { headers: { 'x-a': '1, 2, 1, 3' } }],
    ['AddResponseHeader=X-A,3,false', { headers: { 'x-a': '1, 2, 1' } }],
    ['SetResponseHeader=X-A,3', { headers: { 'x-a': '3' } }],
    ['RemoveResponseHeader=X-A', { headers: expect.not.objectContaining({ 'x-a': expect.anything() }) }],
    ['RewriteResponseHeader=X-A,1,one', { headers: { 'x-a': 'one, 2, one' } }],
    ['DedupeResponseHeader=X-A X-B', { headers: { 'x-a': '1' } }],
    ['DedupeResponseHeader=X-A,RETAIN_UNIQUE', { headers: { 'x-a': '1, 2' } }],
    ['RewriteLocationResponseHeader', { headers: { location: 'http://shop.test/x' } }],
    ['RewriteLocationResponseHeader=NEVER_STRIP,Location,out.test', { headers: { location: 'http://out.test/v2/x' } }],
    ['SecureHeaders', { headers: { 'x-frame-options': 'SAMEORIGIN', 'referrer-policy': 'no-referrer' } }],
    ['SetStatus=UNAUTHORIZED', { status: 401, text: 'called' }],
    [
      'RedirectTo=302,https://out.test/?a,true',
      { status: 302, text: '', headers: { location: 'https://out.test/?a&q=1' } },
    ],
    [longForm('RequestSize', { maxSize: '4B' }), { status: 413, headers: { errormessage: expect.any(String) } }],
    ['RequestHeaderSize=20B', { status: 431 }],
  ])('%j changes the response', async (filter, expected) => {
    const headers = { 'x-a': ['1', '2', '1'], location: 'http://inside:1/v2/x', 'x-frame-options': 'SAMEORIGIN' };
    const { url } = await gatewayFrom(fileWith({ filters: [filter] }), (_request, response) =>
      response.writeHead(200, headers).end('called'),
    );
    expect(
      await call(`${url}/?q=1`, {
        method: 'PUT',
        body: 'hello',
        headers: { host: 'shop.test', 'x-long': 'x'.repeat(20) },
      }),
    ).toMatchObject(expected);
  });

  it('RequestSize also counts a body in chunks', async () => {
    const { url } = await gatewayFrom(fileWith({ filters: ['RequestSize=4'] }));
    expect(
      (await call(url, { method: 'POST', body: 'hello', headers: { 'transfer-encoding': 'chunked' } })).status,
    ).toBe(413);
  });

  it('refuse a path that rewriting turned into a way up', async () => {
    const { url } = await gatewayFrom(fileWith({ filters: ['RewritePath=/a(?<r>.*),/public/$\\{r}'] }));
    expect((await call(`${url}/a../secret`)).status).toBe(400);
  });

  it.each([
    ['Retry=2', 'GET', 3],
    ['Retry=2', 'PUT', 1],
    [
      longForm('Retry', {
        retries: 1,
        methods: 'GET,POST',
        backoff: { firstBackoff: '1ms', maxBackoff: '2ms', factor: 2 },
      }),
      'POST',
      2,
    ],
    [longForm('Retry', { series: '', statuses: ['BAD_GATEWAY'] }), 'GET', 1],
  ])('%j sends a %s that gets 500 %i times, with the same body', async (filter, method, count) => {
    const bodies: string[] = [];
    const { url } = await gatewayFrom(fileWith({ filters: [filter] }), (request, response) =>
      request.on('data', (chunk) => bodies.push(String(chunk))).on('end', () => response.writeHead(500).end('own')),
    );
    expect(await call(url, { method, body: 'same', headers: { 'content-length': 4 } })).toMatchObject({
      status: 500,
      text: 'own',
    });
    expect(bodies).toEqual(Array(count).fill('same'));
  });

  it.each([
    ['CircuitBreaker=c,forward:/local', 'down', { status: 202, text: 'later' }],
    ['Hystrix=c,forward:/spare/x', 'down', { json: { url: '/spare/x', body: 'same' } }],
    [
      longForm('CircuitBreaker', { fallbackUri: 'forward:/spare/x', statusCodes: [500] }),
      'failing',
      { json: { url: '/spare/x', body: 'same' } },
    ],
    [longForm('CircuitBreaker', { statusCodes: ['INTERNAL_SERVER_ERROR'] }), 'failing', { status: 500, text: 'own' }],
    [longForm('CircuitBreaker', { resumeWithoutError: true }), 'down', { status: 200, text: '' }],
    ['CircuitBreaker=c,forward:/nowhere', 'down', { status: 502 }],
  ])('%j answers for a service that is %s', async (filter, state, expected) => {
    const failing = await serve((request, response) =>
      request.resume().on('end', () => response.writeHead(500).end('own')),
    );
    const routes = [
      { id: 'spare', uri: 'UPSTREAM', predicates: ['Path=/spare/**'] },
      { id: 'main', uri: state === 'down' ? `http://127.0.0.1:${await freePort()}` : failing.url, filters: [filter] },
    ];
    const { url } = await gatewayFrom(
      `spring.cloud.gateway.routes: ${JSON.stringify(routes)}\nrollcall.gateway.local: { "[/local]": { status: 202, body: later } }`,
    );
    expect(await call(url, { method: 'POST', body: 'same' })).toMatchObject(expected);
  });
});

describe('files', () => {
  it.each(['spring.cloud.gateway', 'spring.cloud.gateway.server.webflux'])(
    'under %s order routes, and interleave the default filters',
    async (prefix) => {
      const { url } = await gatewayFrom(`
${prefix}:
  default-filters: ['AddRequestHeader=X-A,d1', 'AddRequestHeader=X-A,d2']
  routes:
  - { id: late, uri: 'no://op', predicates: [Path=/x] }
  - id: early
    order: -1
    uri: UPSTREAM/ignored
    predicates: Path=/x
    filters:
    - AddRequestHeader=X-A, r1
    - name: AddRequestHeader
      args: { _genkey_0: X-A, _genkey_1: '\${unset:r2}' }`);
      expect((await call(`${url}/x`)).json).toMatchObject({ url: '/x', headers: { 'x-a': 'd1, r1, d2, r2' } });
      expect((await call(`${url}/orders/x`)).status).toBe(404);
    },
  );

  it.each([
    ['{ enabled: true }', '/ORDERS/x'],
    ['{ enabled: true, lower-case-service-id: true }', '/orders/x'],
    [
      `{ enabled: true, predicates: [{ name: Path, args: { pattern: "'/api/' + serviceId.toLowerCase() + '/**'" } }], filters: [StripPrefix=2] }`,
      '/api/orders/x',
    ],
  ])('with the locator %s route %s, and not the gateway itself', async (locator, path) => {
    const { url, discovery, upstream, gateway } = await gatewayFrom(
      `spring.application.name: edge\nspring.cloud.gateway.discovery.locator: ${locator}`,
    );
    discovery.set(instanceAt('orders', upstream.port), instanceAt('edge', upstream.port));
    expect([(await call(url + path)).json.url, gateway.routes().length]).toEqual(['/x', 1]);
  });

  it("take fixed instances and a route's own timeout", async () => {
    const yaml = fileWith(
      { uri: 'lb://fixed', metadata: { 'response-timeout': 30 } },
      'spring.cloud.discovery.client.simple.instances.fixed: [{ uri: "UPSTREAM" }]',
    );
    expect((await call((await gatewayFrom(yaml, () => undefined)).url)).status).toBe(504);
  });

  it.each([
    [
      { predicates: ['Version=1.2'] },
      'The route "r" cannot be used: in the predicate Version, it needs spring.webflux',
    ],
    [{ filters: ['TokenRelay'] }, 'in the filter TokenRelay, there is no token to pass on'],
    [{ filters: ['JsonToGrpc'] }, "is one of Spring's own that is not supported"],
    [{ filters: ['stripPrefix=1'] }, 'did you mean StripPrefix?'],
    [{ uri: 'lb://"orders"' }, 'its uri must be'],
    [{ filters: ['constructor'] }, '"constructor" is unknown'],
    [{ filters: ['StripPrefix=x'] }, 'in the filter StripPrefix, parts is "x"'],
    [{ filters: ['RewritePath=/a,/${typo}'] }, 'neither a group nor a setting'],
    [
      {
        filters: [
          longForm('RequestRateLimiter', { 'redis-rate-limiter.replenishRate': 1, 'key-resolver': '#{@mine}' }),
        ],
      },
      'the key "mine" is unknown',
    ],
    [{ predicates: ['Header=A,\\p{Alpha}+'] }, 'only Java has'],
    [{ predicates: ['RemoteAddr=nowhere'] }, 'not an address'],
    [{ predicates: [{ Path: '/a' }] }, 'must be written as Name=value'],
    [{ predicate: ['Path=/a'] }, 'predicate is unknown; a route has'],
    [{ uri: 'ftp://x' }, 'its uri must be'],
    [{ uri: '' }, '"r" cannot be used: it needs a uri'],
  ])('with %j are refused', async (route, message) => {
    await expect(gatewayFrom(fileWith(route))).rejects.toThrow(message);
  });
});

it('takes ${path} for the group of that name, and not for the variable', () => {
  const yaml = fileWith({ uri: 'no://op', filters: ['RewritePath=/a/(?<path>.*), /${base}/${path}'] });
  expect(gatewayRulesFrom(settingsOf(yaml, { PATH: '/bin', BASE: 'v1' })).routes[0].filters).toEqual([
    'RewritePath=/a/(?<path>.*), /v1/${path}',
  ]);
});

it('takes routes that share an id, adds none for a stray Zuul key, and can leave out the prefix header', async () => {
  const { url, gateway } = await gatewayFrom(`
zuul.sensitive-headers: Cookie
spring.cloud.gateway:
  x-forwarded.prefix-enabled: false
  routes:
  - { id: r, uri: 'UPSTREAM', predicates: [Path=/a/**] }
  - { id: r, uri: 'UPSTREAM', predicates: [Path=/b/**], filters: [StripPrefix=1] }`);
  expect(gateway.routes().map(({ id }) => id)).toEqual(['r', 'r#2']);
  expect((await call(`${url}/b/x`)).json.headers).not.toHaveProperty('x-forwarded-prefix');
});

it('limits by the only key resolver when a route names none', async () => {
  const args = { 'redis-rate-limiter.replenishRate': 1, 'rate-limiter': '#{@redisRateLimiter}' };
  const yaml = fileWith(
    { filters: [{ name: 'RequestRateLimiter', args }] },
    'rollcall.gateway.key-resolvers.ip: address',
  );
  const { url } = await gatewayFrom(yaml, echo, { clock: new FakeClock() });
  expect([(await call(url)).status, (await call(url)).status]).toEqual([200, 429]);
});

it.each([
  ['lb://orders:8080', 'orders.ribbon.MaxAutoRetries'],
  ['lb://orders', 'niws.loadbalancer.orders.connectionFailureCountThreshold'],
  ['lb://orders', 'ZoneAwareNIWSDiscoveryLoadBalancer.orders.triggeringLoadPerServerThreshold'],
])('stops start-up, and not the first request to %s, at a bad %s', async (uri, key) => {
  await expect(gatewayFrom(fileWith({ uri }, `${key}: many`))).rejects.toThrow(`${key} is "many"`);
});
