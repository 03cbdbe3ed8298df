import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { reportOn } from './report';
import type { Kind } from './roles';

const ROUTE = 'spring.cloud.gateway.routes: [{ uri: "lb://a", predicates: [Path=/a] }]';
const JWT = `rollcall.gateway.jwt.secret: ${'s'.repeat(32)}`;
const SETTINGS: Record<string, string> = {
  gateway: ROUTE,
  registry: 'eureka.server.disable-delta: true',
  'config-server': 'spring.cloud.config.server.git.uri: ./absent',
};
const SERVERS = Object.keys(SETTINGS) as Kind[];
const [BEYOND, OPEN] = ['--server.address=0.0.0.0', '--rollcall.security.open=true'];

const reportIn = (files: Record<string, string>, kind: Kind, ...flags: string[]) =>
  reportOn(join(folderWith(files), 'application.yml'), kind, flags);
const errorsOf = async (text: string, kind: Kind, ...flags: string[]) =>
  (await reportIn({ 'application.yml': text }, kind, ...flags)).errors;
const inProject = (files: Record<string, string>, text: string, ...flags: string[]) => {
  const project = folderWith({ 'pom.xml': '', ...files, 'src/main/resources/application.yml': text });
  return reportOn(join(project, 'src/main/resources'), undefined, flags);
};

function withVariables(variables: Record<string, string>): void {
  Object.assign(process.env, variables);
  defer(() => Object.keys(variables).forEach((name) => delete process.env[name]));
}

describe.each(SERVERS)('a %s', (kind) => {
  it.each([
    ['rollcall.securty.tokens: [{ token: a, role: admin }]', /mean rollcall\.security/],
    ['rollcall.colour: blue', /rollcall\.colour is not a known setting/],
    ['rolcall.security.tokens: [{ token: a, role: admin }]', /mean rollcall/],
    ['rollcall.security.tokens: [{ token: a, role: read, ap: orders }]', /\.app\?/],
    ['spring.secuirty.user: { name: a, password: b }', /mean spring\.security\?/],
    ['spring.security.user.pasword: b', /user\.password\?/],
    ['server.security.user.password: b', /mean spring\.security\.user\.password\?/],
    ['spring.security:\nuser: { password: b }', /mean spring\.security\.user\.password\?/],
    [
      'rollcall.security.tokens:\n  - token: a\n    role: read\napp: orders',
      /mean rollcall\.security\.tokens\[0\]\.app\?/,
    ],
    ["rollcall.security.tokens: [{ token: a, role: read, app: '${UNSET:}' }]", /app is ""; expected a value/],
    ['server.ssl.client-aut: need', /client-auth\?/],
  ])('takes %j for an error, even if it is meant to be open', async (slip, message) => {
    expect(await errorsOf(`${SETTINGS[kind]}\n${slip}`, kind, OPEN)).toContainEqual(expect.stringMatching(message));
  });

  it("takes no other server's keys and none of Kubernetes' variables for mistakes", async () => {
    withVariables({
      ROLLCALL_PORT: 'tcp://10.0.0.1:8761',
      ROLLCALL_PORT_8761_TCP_ADDR: '10.0.0.1',
      ROLLCALL_SERVICE_HOST: '10.0.0.1',
      ROLLCALL_GATEWAY_SERVICE_HOST: '10.0.0.4',
      ROLLCALL_GATEWAY_SERVICE_PORT_HTTP: '80',
      ROLLCALL_REGISTRY_PORT: 'tcp://10.0.0.2:8761',
      SERVER_PORT: 'tcp://10.0.0.3:80',
    });
    const shared = 'rollcall: { registry.max-instances: 9, gateway.workers: 2, config-server.shared-files: a }';
    expect(await errorsOf(`${SETTINGS[kind]}\n${shared}`, kind)).toEqual([]);
  });

  it('takes a misspelt variable for an error', async () => {
    withVariables({ SPRING_SECURITY_USER_PASWORD: 'a' });
    expect(await errorsOf(SETTINGS[kind], kind)).toEqual([expect.stringMatching(/PASWORD is not a known setting/)]);
  });

  it.each(['', '\n# rollcall.security.tokens:\n', '---\n'])('refuses a named file that holds only %j', async (text) => {
    expect(await errorsOf(text, kind, OPEN)).toContainEqual(expect.stringContaining('has no settings'));
  });

  it.each([
    ['pom.xml', '<artifactId>spring-boot-starter-security</artifactId>'],
    ['src/main/java/A.java', '@EnableWebSecurity class A {}'],
  ])('whose project has security in %s needs a guard, or must be meant to be open', async (file, code) => {
    const errorsWith = async (...flags: string[]) =>
      (await inProject({ [file]: code }, SETTINGS[kind], ...flags)).errors;
    expect(await errorsWith()).toEqual([expect.stringMatching(/has security in Java .* To close it, .* add --open/)]);
    expect([await errorsWith('--spring.security.user.password=p'), await errorsWith(OPEN)]).toEqual([[], []]);
  });

  it('is refused if its guard stands in a profile whose name is misspelt', async () => {
    const files = { 'application.yml': SETTINGS[kind], 'application-prod.yml': 'spring.security.user.password: p' };
    const { errors } = await reportIn(files, kind, '--spring.profiles.active=prd');
    expect(errors).toEqual([expect.stringMatching(/passes over.*did you mean "prod"/)]);
  });
});

it.each([
  ['registry', SETTINGS.registry],
  ['config-server', SETTINGS['config-server']],
  ['gateway', 'spring.application.name: edge'],
] as const)('a %s on %j needs a guard only beyond loopback', async (kind, text) => {
  expect(await errorsOf(text, kind, BEYOND)).toEqual([
    expect.stringMatching(/on 0\.0\.0\.0 .* To close it, .* add --open/),
  ]);
  for (const flags of [[], [BEYOND, OPEN], [BEYOND, '--spring.security.user.password=p']])
    expect(await errorsOf(text, kind, ...flags)).toEqual([]);
});

it.each([
  ['', /has no settings/],
  [JWT.replace('gateway', 'gatway'), /did you mean rollcall\.gateway/],
])('fails on %j, though nothing shows whose file it is', async (text, message) => {
  const file = join(folderWith({ 'a.yml': text }), 'a.yml');
  expect((await reportOn(file, undefined, [])).errors).toEqual([expect.stringMatching(message)]);
  expect((await reportOn(file, 'service', [])).errors).toEqual([]);
});

it('asks which server is meant, when it gets a flag that only servers take', async () => {
  const file = join(folderWith({ 'a.yml': 'server.port: 9000' }), 'a.yml');
  const { errors } = await reportOn(file, undefined, [], [{ name: '--host', key: 'server.address', value: '0.0.0.0' }]);
  expect(errors).toEqual([expect.stringContaining('name it with --as')]);
});

describe('a gateway', () => {
  it("leaves a Java program's own jwt keys alone", async () => {
    expect(await errorsOf(`${ROUTE}\njwt.secret: a\n${JWT}\napp.name: a`, 'gateway')).toEqual([]);
  });

  it.each([
    ROUTE,
    'zuul.prefix: /api',
    'spring.cloud.gateway.discovery.locator.enabled: true',
    'rollcall.gateway.automatic-routes.enabled: true',
    JWT,
  ])('starts beyond loopback on %j', async (text) => {
    expect(await errorsOf(text, 'gateway', BEYOND)).toEqual([]);
  });

  it.each([
    [JWT.replace('jwt', 'jtw'), /mean rollcall\.gateway\.jwt/],
    [`${JWT}\nrollcall.gateway.jwt.audience: shop`, /audiences\?/],
    [`${JWT}\nspring.security.oauth2.resourceserver.jwt.audience: shop`, /audiences\?/],
    [`${JWT}\nrollcall.gateway.jwt.roles: [admin]`, /roles\[0\] is not a known setting\.$/],
    ['rollcall.gateway:\njwt: { issuer: https://id.test }', /mean rollcall\.gateway\.jwt\.issuer\?/],
    ['api-keys.keys: [{ key: a }]', /mean rollcall\.gateway\.api-keys/],
    ['rollcall.gateway:\n  jwt:\n  # secret: a', /nothing stands under rollcall\.gateway\.jwt/],
    ['zuul.ignored-patern: /admin/**', /ignored-?[pP]atterns\?/],
    [
      'sa-token.timeout: 1\nrollcall.gateway.api-keys: { keys: [{ key: k }], paths: /b/** }',
      /every other path is open/,
    ],
  ])('takes %j for an error', async (text, message) => {
    expect(await errorsOf(`${ROUTE}\n${text}`, 'gateway')).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [false, 1],
    [true, 0],
  ])("counts a module's filter with isGuard %s, and so has %d errors", async (isGuard, count) => {
    const files = {
      'src/main/java/A.java': '@EnableWebSecurity class A {}',
      'src/main/resources/a.cjs': `exports.filters = [{ name: 'a', type: 'pre', isGuard: ${isGuard}, run() {} }];`,
    };
    expect((await inProject(files, `${ROUTE}\nrollcall.gateway.modules: a.cjs`)).errors).toHaveLength(count);
  });

  it.each([
    ['spring.application.name: edge', []],
    ['spring.cloud.gateway.discovery.locator.enabled: true', ['(each service)']],
  ])('whose routes were in Java has, on %j, the routes %j', async (text, ids) => {
    const { routes } = await inProject(
      { 'src/main/java/A.java': 'class A { RouteLocator a(RouteLocatorBuilder b) {} }' },
      text,
    );
    expect(routes.map(({ id }) => id)).toEqual(ids);
  });
});

it('does not start a gateway whose Java has rules for roles until they are in its settings, and prints them', async () => {
  const java = {
    'src/main/java/Rules.java':
      'SecurityWebFilterChain a() { rules.pathMatchers("/admin/**").hasRole("ADMIN").anyExchange().authenticated(); }',
  };
  const report = await inProject(java, `${ROUTE}\n${JWT}`, OPEN);
  expect(report.findings).toContainEqual(expect.objectContaining({ level: 'error', key: 'rollcall.gateway.access' }));
  expect(await inProject(java, [ROUTE, JWT, ...report.java[0].settings].join('\n'))).toMatchObject({
    errors: [],
    access: ['/admin/** needs the role ADMIN', '/** allows authenticated'],
  });
});

it('tells of a list that is written twice, whose items would overwrite each other', async () => {
  const twice = (parent: string, name: string, items: string[]) =>
    `${parent}: { ${name}: [${items[0]}] }\n${parent}.${name}: [${items[1]}]`;
  const routes = twice('spring.cloud.gateway', 'routes', ["{ uri: 'lb://a' }", "{ uri: 'lb://b' }"]);
  const access = twice('rollcall.gateway', 'access', ['{ paths: [/a], roles: [a] }', '{ paths: [/b], roles: [a] }']);
  expect(await reportIn({ 'application.yml': [routes, access, JWT].join('\n') }, 'gateway')).toMatchObject({
    errors: [expect.stringContaining('rollcall.gateway.access is written twice')],
    warnings: [expect.stringContaining('spring.cloud.gateway.routes is written twice')],
  });
});
