import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { reportOn } from './report';

const check = (text: string) => reportOn(join(folderWith({ 'a.yml': text }), 'a.yml'), undefined, []);

it.each([
  [
    'server.port: eighty\neureka.server.renewal-percent-threshold: 85',
    ['registry'],
    [/a\.yml:1: server\.port/, /a\.yml:2: /],
  ],
  ['spring.cloud.gateway.routes: [{ id: a, uri: "lb://a", predicates: [Paht=/a] }]', ['gateway'], [/Paht/]],
  ['spring.cloud.config.server.git.timeout: soon', ['config-server'], [/timeout is "soon"/, /No repository/]],
  ['eureka.instance.lease-renewal-interval-in-seconds: 0', ['service'], [/from 1/]],
  [
    'spring.cloud.gateway.routes: [{ uri: "lb:/a" }, { uri: "lb://b", filters: [Strip=1] }]',
    ['gateway'],
    [/route-1.*uri/, /route-2.*Strip/],
  ],
  ['info.version: @project.version@\nserver.address: @address@', ['service'], [/yml:2: .*Java build/]],
  ['rollcall.security.tokens: [{ token: a, role: pear }]', ['registry'], [/role is "pear"/]],
  ['spring.profiles.active: native', ['config-server'], [/needs search-locations/]],
  ["eureka.instance.hostname: a\nspring.security.user.password: '{bcrypt}x'", ['service', 'registry'], [/hashed/]],
  ['zuul.routes.a: /a/**\nspring.cloud.config.uri: hhtp://a', ['gateway'], [/URL is not valid/]],
  [
    'spring.cloud.gateway.default-filters: [Mine]\nspring.cloud.gateway.routes: [{ uri: "lb://a" }]\nrollcall.gateway.jwt.secret: short',
    ['gateway'],
    [/"Mine"/, /32 bytes/],
  ],
  ['zuul.routes.a: /a/**\nspring.security.user.password: ENC(x)', ['gateway'], [/ENC\(\.\.\.\) is not decrypted/]],
  ['zuul.routes.a: /a/**\ncas.server-url-prefix: a', ['gateway'], [/cas is a check/]],
  ['zuul.routes.a: /a/**\nshiro.loginUrl: /a', ['gateway'], [/shiro is a check/]],
  [
    "spring.cloud.gateway.default-filters: ['SetRequestHeader=A,${a}']\na: '{cipher}x'",
    ['gateway'],
    [/ a cannot be decrypted, as neither/],
  ],
  [
    "rollcall.security.tokens: [{ role: admin, token: '{cipher}00' }]\nencrypt.key: k",
    ['registry'],
    [/token cannot be decrypted, as it was not encrypted with/],
  ],
  ['a: [', [], [/not valid YAML/]],
])('reports the errors of %j', async (text, kinds, errors) => {
  expect(await check(text)).toMatchObject({ kinds, errors: errors.map((error) => expect.stringMatching(error)) });
});

const [REGISTRY, PASSWORD] = ['eureka.server.disable-delta: true', 'spring.security.user.password: secret'];
const ROUTE = 'spring.cloud.gateway.routes:\n  - { uri: "lb://a", predicates: [Path=/a] }';
const FALLBACK =
  'spring.cloud.gateway.routes: [{ uri: "lb://a", predicates: [Path=/a], filters: ["Hystrix=a,forward:/sorry"] }]';

it.each([
  ['spring.cloud.gatway.routes: [{ id: a, uri: "lb://a" }]', [/gatway is not .* spring\.cloud\.gateway\?/]],
  ['spring.cloud.gateway.route: [{ id: a, uri: "lb://a" }]', [/route is not .* spring\.cloud\.gateway\.routes\?/]],
  ['eureka.server.disable-delta: true\nspring.security.user: { name: a, pasword: b }', [/user\.password\?/]],
  [
    'zuul.routes.a: /a/**\na.ribbon.listOfServer: x\nhystrix.command.a.circuitBreaker.forceOpn: true',
    [/a\.ribbon\.listOfServers\?/, /circuitBreaker\.forceOpen\?/],
  ],
  ['zuul.routes.app1: /a/**\napp1.ribbon.ReadTimeout: 1\napp2.ribbon.ReadTimeout: 1\nsender.port: 1', []],
  ['zuul.routes.a: /a/**\nspring.cloud.nacos.discovery.server-addr: x', [/Eureka-compatible.*nacos\.discovery/]],
  [
    'spring.cloud.consul: { host: x, config.enabled: true }',
    [/rollcall registry --consul.*consul\.host/, /copy.*consul\.config/],
  ],
  ['spring.cloud.kubernetes.discovery.all-namespaces: true', [/rollcall registry --kubernetes.*kubernetes\.discovery/]],
  ['zuul.routes.a: /a/**\nserver.forward-headers-strategy: framework', [/trusted-proxies.*forward-headers/]],
  [
    `zuul.routes.a: /a/**\nokta.oauth2.issuer: x\n${PASSWORD}\nrollcall.gateway.api-keys.keys: []`,
    [/signs users in by.*okta/],
  ],
  [`${REGISTRY}\n${PASSWORD}\nsecurity.basic.enabled: false`, [/always asked for.*security\.basic\.enabled/]],
  [`${REGISTRY}\n${PASSWORD}\nsecurity.ignored: /eureka/**`, [/always asked for.*security\.ignored/]],
  [`${REGISTRY}\n${PASSWORD}\nspring.autoconfigure.exclude: a.SecurityAutoConfiguration`, [/exclude does not switch/]],
  [`${REGISTRY}\n${PASSWORD}\nspring.autoconfigure.exclude: a.DataSourceAutoConfiguration`, []],
  [
    `${REGISTRY}\neureka.client: { register-with-eureka: false, fetch-registry: false }\nserver.tomcat.threads.max: 9`,
    [],
  ],
  [
    `${REGISTRY}\nspring.cloud.config.server.git.uri: file:./repo`,
    [/also run "rollcall registry/, /also run "rollcall config-server/],
  ],
  [
    'zuul.routes.a: /a/**\nribbon.OkToRetryOnAllOperations: false\nb.ribbon.OkToRetryOnAllOperations: true',
    [/idempotent.*: b\.ribbon/],
  ],
  [
    'zuul.routes.a: /a/**\na.ribbon.listOfServers: x:1\neureka.client.serviceUrl.defaultZone: http://127.0.0.1:1',
    [/in place of the registry/],
  ],
  [
    'eureka.instance: { lease-renewal-interval-in-seconds: 5, lease-expiration-duration-in-seconds: 5 }',
    [/so 15 is used/],
  ],
  ['server.servlet.context-path: /shop\nzuul: { prefix: /shop, routes.a: /a/** }', [/must ask for \/shop\/shop\//]],
  [`${ROUTE}\nserver.servlet.context-path: /shop`, [/context-path has no effect.*base-path/]],
  ['zuul.routes.a: /a/**\nspring.webflux.base-path: /shop', [/base-path has no effect.*context-path/]],
  [`${ROUTE}\n  -`, [/routes\[1\] is empty/]],
  [`${ROUTE}\nspring.cloud.gateway.default-filters: ['StripPrefix=1,2']`, [/what follows argument 1 is ignored/]],
  [`${ROUTE}\nspring.cloud.gateway.default-filters: ['SetRequestHeader=A,\${a}']\na: ENC(x)`, [/ a is encrypted/]],
  [
    `${ROUTE}\nspring.cloud.vault.token: t\napollo.meta: m\nspring.cloud.sentinel.eager: true`,
    [/Sentinel/, /vault.*apollo/],
  ],
  [`${ROUTE}\nsa-token.timeout: 1\nrollcall.gateway.api-keys.keys: [{ key: k }]`, [/signs users in by/]],
  ['zuul: { routes.a: /a/**, ratelimit.add-response-headers: false }', [/always sends/]],
  ['eureka.server.enable-self-preservation: false\nkeycloak.realm: r', [/password or token alone.*keycloak/]],
  [FALLBACK, [/forwards to \/sorry/]],
  [`${FALLBACK}\nrollcall.gateway.local: { "[/sorry]": { body: later } }`, []],
])('warns of the slips in %j, and of nothing else', async (text, warnings) => {
  expect((await check(text)).warnings).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
});

describe('in a properties file', () => {
  const reportOf = (text: string) =>
    reportOn(join(folderWith({ 'a.properties': text }), 'a.properties'), undefined, []);
  const ZUUL = 'zuul.routes.a.url=http://127.0.0.1:1';
  const ROUTE_0 = 'spring.cloud.gateway.routes[0]';

  it.each([
    ['zuul.routes.a.url', '"http://127.0.0.1:1"', ''],
    ['zuul.routes.a.service-id', "'a'", ''],
    [`${ROUTE_0}.predicates[0]`, '"Path=/a"', `${ROUTE_0}.uri=lb://a`],
    ['rollcall.gateway.jwt.algorithms', '"HS256", "HS384"', `rollcall.gateway.jwt.secret=${'s'.repeat(32)}`],
    ['rollcall.redis.url', '"redis://:hunter2@127.0.0.1"', ZUUL],
    ['server.ssl.key-store', '"a.p12"', ZUUL],
    ['rollcall.registry.dns.domain', '"a.b"', 'rollcall.registry.dns.port=0'],
    ['spring.config.import', '"optional:b.yml"', ''],
    ['spring.profiles.active', '"dev"', ''],
  ])('the one error for %s=%s says that the quotes are part of the value', async (key, value, rest) => {
    const { errors, warnings } = await reportOf(`${key}=${value}\n${rest}`);
    expect(errors).toEqual([expect.stringContaining(`The quotes around ${key} (`)]);
    expect(errors[0]).toMatch(/a\.properties:1\) are part of its value/);
    expect(errors[0]).not.toContain('hunter2');
    expect(warnings).toEqual([]);
  });

  it.each([
    [`${ROUTE_0}.uri=\${UNSET}`, `${ROUTE_0}.predicates[0]=Path=/a`],
    ['rollcall.gateway.jwt.secret=${UNSET}', ZUUL],
    ['rollcall.gateway.jwt.public-key=missing.pem', 'rollcall.gateway.jwt.audiences=a'],
    ['rollcall.gateway.rate-limits[0].per-second=${UNSET}', ZUUL],
    ['server.ssl.certificate=missing.pem', `${ZUUL}\nserver.ssl.certificate-private-key=-----BEGIN`],
    ['spring.security.user.password=${UNSET}', 'eureka.server.disable-delta=true\nserver.address=0.0.0.0'],
    ['spring.cloud.config.server.git.uri=${UNSET}', ''],
    ['rollcall.security.tokens[0].token=${UNSET}', 'rollcall.security.tokens[0].role=read'],
    ['rollcall.service.jwt.public-key=missing.pem', ''],
  ])('%s gives one error', async (line, rest) => {
    const { errors } = await reportOf(`${line}\n${rest}`);
    expect(errors).toEqual([expect.stringMatching(/a\.properties:1: .*(is not set|does not exist)/)]);
  });

  it('a missing variable hides no other bad value and no unknown key, and a note says what waits for it', async () => {
    const { errors, notes } = await reportOf(
      `${ROUTE_0}.uri=\${UNSET}\n${ROUTE_0}.id=a\nserver.port=eighty\nrollcall.gateway.wrokers=2`,
    );
    expect(errors).toEqual([/"eighty"/, /UNSET/, /wrokers/].map((each) => expect.stringMatching(each)));
    expect(notes).toEqual([expect.stringContaining('once all their values can be read')]);
  });

  it("a service's JWT key is judged as at its start, but may be left to its code", async () => {
    expect((await reportOf('rollcall.service.jwt.secret=short')).errors).toEqual([expect.stringContaining('32 bytes')]);
    expect((await reportOf('rollcall.service.jwt.audiences=shop')).errors).toEqual([]);
  });

  it('quotes that nothing refuses get a warning, unless they are around a number or written out in YAML', async () => {
    const { errors, warnings } = await reportOf(`${ZUUL}\nzuul.routes.a.path="/a/**"\nserver.port="80"`);
    expect([errors, warnings]).toEqual([[], [expect.stringContaining('The quotes around zuul.routes.a.path')]]);
    expect((await check(`zuul.routes.a.path: '"/a/**"'`)).warnings).toEqual([]);
  });
});
