import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { finished, rollcall } from '@rollcall/testing/processes';
import { serve } from '@rollcall/testing/sockets';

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

it('gives its errors in JSON too, and fails', async () => {
  const { code, stdout } = await check('spring.cloud.config.server.git.timeout: soon', '--json');
  const errors = [/timeout is "soon"/, /No repository/].map((error) => expect.stringMatching(error));
  expect([code, JSON.parse(stdout)]).toMatchObject([1, { kinds: ['config-server'], errors }]);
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

it('lists guards and default filters, and says when the role is a guess', async () => {
  const guarded = await check(
    'spring.cloud.gateway.default-filters: [SecureHeaders]\nrollcall.gateway.api-keys: { keys: [{ key: hidden }], except: /open }',
  );
  expect(guarded.stdout).toMatch(/^guard: api-key on \/\*\*, except \/open\ndefault filters: SecureHeaders$/m);
  expect(guarded.stdout).not.toMatch(/guess|hidden/);
  expect((await check('spring.application.name: edge')).stdout).toMatch(/role is a guess[^]*as a service/);
});

it("takes the role from a project's Java, lists it, and refuses lost security as a start does", async () => {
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
    errors: [expect.stringMatching(/has no guard.*Main\.java/)],
  });
  const flags = ['--port=0', '--admin-port=0', '--config', config];
  expect(await finished('gateway', ...flags)).toMatchObject({ code: 1, stderr: `${report.errors[0]}\n` });
  await rollcall(['gateway', ...flags, '--open']).listening('gateway');
  expect((await finished('check', config, '--strict', '--open')).code).toBe(0);
  expect((await finished('check', config, '--strict', '--spring.security.user.password=a')).code).toBe(0);
});

describe('with --request', () => {
  const SHOP = `spring.cloud.gateway.routes:
  - { id: staff, uri: 'lb://staff', predicates: [Path=/orders/**, Host=staff.test] }
  - { id: orders, uri: 'lb://orders', predicates: [Path=/orders/**], filters: [StripPrefix=1] }
rollcall.gateway: { api-keys.keys: [{ key: hush }], access: [{ paths: [/orders/**], roles: [buyer] }] }`;

  it('gives the guards, the rule, the route, its filters and the path that the service would see', async () => {
    const { code, stdout } = await check(SHOP, '--request', 'GET /orders/1?full=true', '-H', 'X-Api-Key: hush');
    expect([code, ...stdout.split('\n').slice(2, -3)]).toEqual([
      0,
      'request: GET /orders/1?full=true',
      'filters: access-log sanitize-request request-id',
      'guards on /orders/1: api-key',
      'access: It is decided by rule 1 (/orders/** needs the role buyer).',
      'passed over: staff, as the request does not meet Host=staff.test',
      'route: orders, by Path=/orders/**, to lb://orders',
      'route filters: StripPrefix',
      'result: The gateway sends /1?full=true to lb://orders.',
    ]);
  });

  it('gives JSON, and takes a file with no key of a gateway for one', async () => {
    const staff = await check(SHOP, '--json', '--request', 'GET /orders/1', '--header', 'Host: staff.test');
    expect(JSON.parse(staff.stdout).request.outcome).toEqual({
      kind: 'forwarded',
      to: 'lb://staff',
      path: '/orders/1',
      query: '',
    });
    expect((await check('server.port: 80', '--request', 'GET /orders/1')).stdout).toMatch(
      /^route: orders \(automatic\)[^]*not registered.*404 NO_ROUTE/m,
    );
  });

  it('gives only the errors of settings from which no gateway can be built', async () => {
    const { code, stdout } = await check(SHOP.replace('StripPrefix', 'Strip'), '--request', 'GET /orders/1');
    expect([code, stdout]).toEqual([1, expect.stringMatching(/"Strip" is unknown[^]*cannot be followed[^]*1 error/)]);
  });

  it.each([
    [['--request', '/orders/1'], 'a method and a path'],
    [['--request', 'FETCH /orders/1'], 'an HTTP method'],
    [['--request', 'GET orders'], 'must be a path'],
    [['--request', 'GET /é'], 'percent-encode'],
    [['--request', 'GET /', '-H', 'Authorization hush'], "header 1 on one line, as 'Name: value'"],
    [['--request', 'GET /', '--from', 'here'], 'an IP address'],
    [['--request', 'GET /', '--as', 'registry'], 'for a gateway'],
    [['-H', 'Host: a'], 'give it with --request'],
  ])('refuses %j as wrong usage', async (flags, message) => {
    const { code, stdout, stderr } = await check(SHOP, ...flags);
    expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
    expect(stderr).not.toContain('hush');
  });
});
