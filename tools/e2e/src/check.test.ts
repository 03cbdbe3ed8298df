import { join } from 'node:path';
import { finished, folderWith, rollcall, serve } from '@rollcall/testing';

const check = (text: string, ...flags: string[]) =>
  finished('check', join(folderWith({ 'a.yml': text }), 'a.yml'), ...flags);

it('gives the routes and the keys that have no effect, and asks no server', async () => {
  const { url, sockets } = await serve(() => undefined);
  const text = `spring.config.import: configserver:${url}\neureka.client.serviceUrl.defaultZone: ${url}\nzuul:\n  debug.request: true\n  ignoredServices: '*'\n  routes.orders: /shop/**`;
  const { code, stdout } = await check(text);
  expect([code, sockets.size]).toEqual([0, 0]);
  expect(stdout).toMatch(
    /note: Not needed here.*zuul\.debug\.request[^]*^orders +Path=\/shop\/\*\* +lb:\/\/orders[^]*as a gateway: 0 errors, 1 warning/m,
  );
  expect((await check(text, '--strict')).code).toBe(1);
});

it.each([
  ['server.port: 80', 0],
  ['server.port: eighty', 1],
])('keeps its verdict on %j when the reader of its output has left', async (text, code) => {
  const check = rollcall(['check', join(folderWith({ 'a.yml': text }), 'a.yml')]);
  check.child.stdout!.destroy();
  expect([await check.exited, check.stderr]).toEqual([code, '']);
});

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
  ['rollcall.security.tokens: [{ token: a, role: pear }]', ['registry'], [/role is "pear"/, /role/]],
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
  ['a: [', [], [/not valid YAML/]],
])('reports the errors of %j', async (text, kinds, errors) => {
  const { code, stdout } = await check(text, '--json');
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { kinds, errors: errors.map((error) => expect.stringMatching(error)) },
  ]);
});

it('lists the files of the project, and the optional imports that are missing', async () => {
  const folder = folderWith({
    'application.yml': 'zuul.routes.a: /a/**\nspring.config.import: optional:absent.yml',
    'config/bootstrap.properties': 'a=1',
  });
  const { code, stdout } = await finished('check', join(folder, 'application.yml'), '--strict');
  expect([code, ...stdout.split('\n').slice(0, 3)]).toEqual([
    0,
    `read: ${join(folder, 'application.yml')}`,
    `read: ${join(folder, 'config/bootstrap.properties')}`,
    'missing, but optional: absent.yml',
  ]);
});

const [REGISTRY, PASSWORD] = ['eureka.server.disable-delta: true', 'spring.security.user.password: secret'];
const ROUTE = 'spring.cloud.gateway.routes:\n  - { uri: "lb://a", predicates: [Path=/a] }';
const FALLBACK =
  'spring.cloud.gateway.routes: [{ uri: "lb://a", predicates: [Path=/a], filters: ["Hystrix=a,forward:/sorry"] }]';

it.each([
  ['spring.cloud.gatway.routes: [{ id: a, uri: "lb://a" }]', [/gatway is not .* spring\.cloud\.gateway\?/]],
  ['spring.cloud.gateway.route: [{ id: a, uri: "lb://a" }]', [/route is not .* spring\.cloud\.gateway\.routes\?/]],
  ['eureka.server.disable-delta: true\nspring.secuirty.user: { name: a, password: b }', [/mean spring\.security\?/]],
  ['eureka.server.disable-delta: true\nspring.security.user: { name: a, pasword: b }', [/user\.password\?/]],
  [
    'zuul.routes.a: /a/**\na.ribbon.listOfServer: x\nhystrix.command.a.circuitBreaker.forceOpn: true',
    [/a\.ribbon\.listOfServers\?/, /circuitBreaker\.forceOpen\?/],
  ],
  ['zuul.routes.app1: /a/**\napp1.ribbon.ReadTimeout: 1\napp2.ribbon.ReadTimeout: 1\nsender.port: 1', []],
  ['zuul.routes.a: /a/**\nspring.cloud.nacos.discovery.server-addr: x', [/Eureka-compatible.*nacos\.discovery/]],
  [
    'spring.cloud.consul: { host: x, config.enabled: true }',
    [/Eureka-compatible.*consul\.host/, /copy.*consul\.config/],
  ],
  ['zuul.routes.a: /a/**\nserver.forward-headers-strategy: framework', [/trusted-proxies.*forward-headers/]],
  [
    `zuul.routes.a: /a/**\nokta.oauth2.issuer: x\n${PASSWORD}\nrollcall.gateway.api-keys.keys: []`,
    [/signs nobody in.*okta/],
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
  [`${ROUTE}\nspring.cloud.gateway.default-filters: ['SetRequestHeader=A,\${a}']\na: '{cipher}x'`, [/ a is encrypted/]],
  [
    `${ROUTE}\nspring.cloud.vault.token: t\napollo.meta: m\nspring.cloud.sentinel.eager: true`,
    [/Sentinel/, /vault.*apollo/],
  ],
  [
    `${ROUTE}\nsa-token.timeout: 1\nrollcall.gateway.api-keys: { keys: [{ key: k }], paths: /b/** }`,
    [/only on \/b\/\*\*, so every other path is open/, /signs nobody in/],
  ],
  ['zuul: { routes.a: /a/**, ratelimit.add-response-headers: false }', [/always sends/]],
  ['eureka.server.enable-self-preservation: false\nkeycloak.realm: r', [/password or token alone.*keycloak/]],
  [FALLBACK, [/forwards to \/sorry/]],
  [`${FALLBACK}\nrollcall.gateway.local: { "[/sorry]": { body: later } }`, []],
])('warns of the slips in %j, and of nothing else', async (text, warnings) => {
  const { stdout } = await check(text, '--json');
  expect(JSON.parse(stdout).warnings).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
});

it('lists guards and default filters, and says when the role is a guess', async () => {
  const guarded = await check(
    'spring.cloud.gateway.default-filters: [SecureHeaders]\nrollcall.gateway.api-keys: { keys: [{ key: hidden }], except: /open }',
  );
  expect(guarded.stdout).toMatch(/^guard: api-key on \/\*\*, except \/open\ndefault filters: SecureHeaders$/m);
  expect(guarded.stdout).not.toMatch(/guess|hidden/);
  expect((await check('spring.application.name: edge')).stdout).toMatch(/role is a guess[^]*as a service/);
});

it("takes the role from a project's Java, lists it, and warns of lost security as a start does", async () => {
  const folder = folderWith({
    'pom.xml': '<project/>',
    'src/main/resources/application.yml': 'eureka.client.enabled: false',
    'src/main/java/Main.java': '@EnableZuulProxy @EnableWebSecurity class Main {}',
  });
  const config = join(folder, 'src/main/resources');
  const report = JSON.parse((await finished('check', config, '--json')).stdout);
  expect(report).toMatchObject({
    kinds: ['gateway'],
    isGuess: false,
    java: [{ file: 'src/main/java/Main.java', what: 'security rules' }],
    warnings: [expect.stringMatching(/lets every caller in.*Main\.java/)],
  });
  const gateway = rollcall(['gateway', '--port=0', '--admin-port=0', '--config', config]);
  await gateway.listening('gateway');
  expect(gateway.logs.map(({ msg }) => msg)).toContain(report.warnings[0]);
  expect((await finished('check', config, '--strict', '--spring.security.user.password=a')).code).toBe(0);
});

it.each([
  ['zuul.routes.a: /a/**', 'pom.xml', '<artifactId>spring-boot-starter-security</artifactId>'],
  ['zuul.routes.a: /a/**', 'src/main/java/A.java', 'class A { SaReactorFilter filter() {} }'],
  ['eureka.server.enable-self-preservation: false', 'src/main/java/A.java', '@EnableWebSecurity class A {}'],
  ['spring.cloud.config.server.git.uri: ./absent', 'src/main/java/A.java', '@EnableWebSecurity class A {}'],
])('warns that %j is open, though %s has security, until it has a password', async (text, file, code) => {
  const resources = join(
    folderWith({ 'pom.xml': '', [file]: code, 'src/main/resources/application.yml': text }),
    'src/main/resources',
  );
  const warningsWith = async (...flags: string[]) =>
    JSON.parse((await finished('check', resources, '--json', ...flags)).stdout).warnings;
  expect(await warningsWith()).toEqual([expect.stringContaining(`has security in Java (${file})`)]);
  expect(await warningsWith('--spring.security.user.password=p')).toEqual([]);
});
