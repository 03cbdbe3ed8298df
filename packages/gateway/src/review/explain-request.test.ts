import { settingsOf } from '@rollcall/settings/testing/settings';
import { folderWith } from '@rollcall/testing/files';
import { signInSettings } from '@rollcall/testing/sign-in';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { gatewayFrom } from '../../testing/gateway';
import { type GatewayRules, gatewayRulesFrom } from '..';
import { explainRequest } from '.';

const explain = (yaml: string, line: string, more = {}, rules: GatewayRules = {}) =>
  explainRequest({ ...gatewayRulesFrom(settingsOf(yaml)), ...rules }, { line, ...more });

const SPRING = `spring.webflux.base-path: /shop
rollcall.gateway: { ignored-patterns: [/api/secret/**], cors: { '[/**]': { allowed-origins: ['https://a.test'] } } }
spring.cloud.gateway.routes:
  - { id: host, uri: 'lb://orders', predicates: [Path=/api/**, 'Host={tenant}.test'], filters: ['PrefixPath=/{tenant}'] }
  - { id: beta, uri: 'lb://orders', predicates: [Path=/api/**, 'Header=X-Beta,on', Query=v], filters: ['SetPath=/beta', RemoveRequestParameter=v] }
  - { id: api, uri: 'lb://orders', predicates: [Path=/api/**, Method=GET], filters: [StripPrefix=1, CircuitBreaker=a, CircuitBreaker=b] }
  - { id: old, uri: 'forward:/api/new', predicates: [Path=/old] }
  - { id: small, uri: 'lb://orders', predicates: [Path=/small], filters: [RequestHeaderSize=100B] }
  - { id: office, uri: 'lb://orders', predicates: [Path=/office, RemoteAddr=10.0.0.0/8] }
  - { id: moved, uri: 'no://op', predicates: [Path=/moved], filters: ['RedirectTo=301,/new'] }`;
const ZUUL = `zuul: { prefix: /v1, routes.fixed: { path: /fixed/**, url: 'UPSTREAM/inner' } }`;

it.each(
  [
    [SPRING, 'GET /shop/api/a%20b/1?x=1&y', {}],
    [SPRING, 'GET /shop/api/1', { host: 'acme.test' }],
    [SPRING, 'PUT /shop/api/1?v=2&w=3', { 'x-beta': 'on' }],
    [SPRING, 'PUT /shop/api/1?v=2', { 'x-beta': 'on', connection: 'x-beta' }],
    [SPRING, 'GET /shop/old?a=1', {}],
    [SPRING, 'GET /api/1', {}],
    [SPRING, 'GET /shop/api/secret/1', {}],
    [SPRING, 'GET /shop/api/actuator/env', {}],
    [SPRING, 'GET /shop/api/%2e%2e/1', {}],
    [SPRING, 'GET /shop/api/1', { origin: 'https://b.test' }],
    [SPRING, 'GET /shop/small', { large: 'a'.repeat(100) }],
    [SPRING, 'GET /shop/office', { 'x-forwarded-for': '10.0.0.1' }],
    [ZUUL, 'GET /v1/fixed/1', {}],
    [ZUUL, 'GET /v1/orders/1', {}],
    [ZUUL, 'GET /orders/1', {}],
    ['', 'GET /orders//1/', {}],
  ].map(([yaml, ...rest]) => [...rest, yaml]),
)('foretells what a running gateway does with %s and %j', async (line: string, headers, yaml: string) => {
  const { url, upstream, logger } = await gatewayFrom(yaml);
  const [method, target] = line.split(' ');
  const { status, json } = await call(url + target, { method, headers, http1: true });
  const lines = Object.entries(headers).map((pair) => pair.join(': '));
  const { outcome, routes } = await explain(yaml.replace('UPSTREAM', upstream.url), line, { headers: lines });
  if (outcome.kind === 'forwarded') expect([status, json.url]).toEqual([200, outcome.path + outcome.query]);
  else expect(outcome).toMatchObject({ status, code: json.code });
  expect(logger.lines.at(-1).fields).toMatchObject({ route: routes.at(-1)?.id });
});

it('says why no route matches', async () => {
  expect(await explain(SPRING, 'post http://other/shop/api/1', { headers: ['X-Beta: on'] })).toMatchObject({
    passedOver: [
      { id: 'host', fails: ['Host={tenant}.test'] },
      { id: 'beta', fails: ['Query=v'] },
      { id: 'api', fails: ['Method=GET'] },
    ],
    routes: [],
    outcome: { code: 'NO_ROUTE', reason: 'No other route has a Path that fits, and automatic routes are off.' },
  });
  expect((await explain(SPRING, 'GET /api/1')).outcome).toMatchObject({
    reason: expect.stringContaining('base path /shop'),
  });
  expect((await explain(SPRING, 'GET /shop/office', { from: '10.1.2.3' })).routes).toMatchObject([{ id: 'office' }]);
});

it('says that an automatic route depends on the registry, and what happens otherwise', async () => {
  const routes = [{ id: 'rest', uri: 'lb://web', order: 1, predicates: ['Path=/**'] }];
  expect(await explain('', 'GET /orders/1', {}, { routes, automaticRoutes: {} })).toMatchObject({
    routes: [{ id: 'orders', isAutomatic: true, filters: [{ name: 'StripPrefix' }] }],
    outcome: { to: 'lb://orders', path: '/1' },
    unlessRegistered: { routes: ['rest'], outcome: { to: 'lb://web', path: '/orders/1' } },
  });
  expect((await explain('', 'GET /eureka/apps')).outcome).toMatchObject({
    reason: expect.stringContaining('"eureka"'),
  });
  const fixed = await explain('', 'GET /orders/1', {}, { automaticRoutes: { fixedServices: ['orders'] } });
  expect([fixed.outcome.kind, fixed.unlessRegistered]).toEqual(['forwarded', undefined]);
});

describe('access', () => {
  const GUARDED = `spring.cloud.gateway.routes:
  - { id: side, uri: 'forward:/admin/a', predicates: [Path=/side] }
  - { id: all, uri: 'lb://orders', predicates: [Path=/**] }
rollcall.gateway:
  jwt: { secret: ${'s'.repeat(32)}, except: [/free/**] }
  api-keys: { keys: [{ key: k }], paths: [/admin/**] }
  access:
    - { paths: [/admin/**], methods: [GET], roles: [admin] }
    - { paths: [/closed], allow: nobody }
    - { paths: [/public/**, /side], allow: anyone }`;

  it.each([
    ['GET /admin/a', ['jwt', 'api-key'], [1], 'decided by rule 1 (GET /admin/** needs the role admin)'],
    ['PUT /admin/a', ['jwt', 'api-key'], [], 'needs a caller whom a guard knows'],
    ['GET /ADMIN/a', ['jwt', 'api-key'], [1], 'several ways'],
    ['GET /public/a', ['jwt'], [3], 'allows anyone'],
    ['GET /free/a', [], [], 'anyone may call it'],
  ])('names the guards and the rule for %s', async (line, guards, numbers, summary) => {
    expect((await explain(GUARDED, line)).access).toMatchObject([
      { guards, rules: numbers.map((number) => ({ number })), summary: expect.stringContaining(summary) },
    ]);
  });

  it('follows a forward, a rule for nobody, and a guard that is disabled', async () => {
    expect((await explain(GUARDED, 'GET /side')).access).toMatchObject([
      { path: '/side', rules: [{ number: 3 }] },
      { path: '/admin/a', rules: [{ number: 1 }] },
    ]);
    expect((await explain(GUARDED, 'GET /closed')).outcome).toMatchObject({ status: 403, code: 'ACCESS_DENIED' });
    const { access } = await explain(GUARDED, 'GET /admin/a', {}, { disabledFilters: ['api-key'] });
    expect(access[0].guards).toEqual(['jwt']);
  });
});

it("dials nothing and runs no module's filter, whoever would answer", async () => {
  const { url, server } = await serve(echo);
  const [dialled, run] = [jest.fn(), jest.fn()];
  server.on('connection', dialled);
  const rules: GatewayRules = {
    routes: [
      { id: 'a', uri: url, predicates: ['Path=/a'], filters: ['Own', 'LocalResponseCache'] },
      { id: 'b', uri: 'forward:/local', predicates: ['Path=/b'] },
      { id: 'c', uri: url, predicates: ['Path=/c'], filters: ['RedirectTo=302,/d'] },
    ],
    automaticRoutes: false,
    authService: { uri: url },
    apiDocs: { documents: [{ name: 'a', url: '/a' }] },
    staticFiles: { folders: [folderWith({ 'docs/index.html': 'a' })] },
    rateLimits: [{ perSecond: 1, by: 'own' }],
    keyResolvers: { own: run },
    filters: [{ name: 'mine', type: 'pre', shouldFilter: run, run }],
    routeFilters: { Own: { create: () => ({ before: run }) } },
    local: { '/local': run },
  };
  const of = (path: string) => explain(signInSettings(url), `GET ${path}`, {}, rules);
  const { filters, routes, outcome } = await of('/a');
  expect(filters).toEqual(
    expect.arrayContaining([
      { name: 'mine', isOwn: true },
      { name: 'rate-limit', isOwn: false },
    ]),
  );
  expect([routes[0].filters, outcome]).toMatchObject([[{ name: 'Own', isOwn: true }, { isOwn: false }], { to: url }]);
  for (const [path, by] of [
    ['/b', 'the local answer /local'],
    ['/c', 'the filter RedirectTo'],
    ['/docs/', 'a static file'],
    ['/swagger-ui/documents/a', 'the filter api-docs'],
    ['/oauth2/authorization/company', 'the filter sign-in'],
  ])
    expect((await of(path)).outcome).toEqual({ kind: 'answered', by });
  expect([dialled.mock.calls, run.mock.calls]).toEqual([[], []]);
});

it('shows no secret of the settings or of the request', async () => {
  const yaml = `spring.cloud.gateway.routes:
  - { id: a, uri: 'lb://a', predicates: [Path=/**, 'Header=X-Api-Key,hush'] }
  - { id: b, uri: 'http://b.test?k=hush', predicates: [Path=/**], filters: ['AddRequestParameter=k,hush', 'AddRequestHeader=A,hush'] }`;
  const explanation = await explain(yaml, 'GET /a;jsessionid=hush?page=2&access_token=hush', {
    headers: ['Authorization: Bearer hush'],
  });
  expect(explanation.outcome).toMatchObject({ path: '/a;jsessionid=***', query: '?page=2&access_token=***&k=***' });
  expect(JSON.stringify(explanation)).not.toContain('hush');
});

it('says when a route is chosen by chance', async () => {
  const routes = ['a', 'b'].map((id) => ({ id, uri: `lb://${id}`, predicates: ['Weight=group,1'] }));
  expect((await explain('', 'GET /', {}, { routes })).routes).toMatchObject([{ id: 'a', isByChance: true }]);
});
