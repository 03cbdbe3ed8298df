import { join } from 'node:path';
import { createCipher } from '@rollcall/config';
import { gitRepository, itWithGit, selfNamed, serveVault } from '@rollcall/config/testing/config';
import { certificate, folderWith } from '@rollcall/testing/files';
import { eurekaAt } from '@rollcall/testing/fixtures';
import {
  finished,
  rollcall,
  runConfigServer,
  runDemoService,
  runGateway,
  runGatewayOn,
  runRegistry,
} from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';

const configured = (text: string, files = {}) => [
  '--config',
  join(folderWith({ 'server.yml': text, ...files }), 'server.yml'),
];
const SERVER = 'spring.cloud.config.server';
const POLL = '--rollcall.config.poll-interval=50ms';

itWithGit(
  "changes a gateway's routes and a provider's value with a commit, and keeps them after a bad one",
  async () => {
    const upstream = await serve((request, response) => response.end(request.url));
    const route = (name: string) => `zuul.routes.${name}: { path: /${name}/**, url: "${upstream.url}" }`;
    const { path, commit } = gitRepository({ 'gateway.yml': route('old'), 'provider.yml': 'payments.currency: CHF' });
    const registry = await runRegistry();
    const config = await runConfigServer(['--git', path, '--registry', registry.url]);
    const [gateway, provider] = await Promise.all([
      runGateway(registry.url, [`--spring.config.import=configserver:${config.url}`, POLL]),
      runDemoService('provider', registry.url, [
        '--spring.config.import=configserver:',
        '--spring.cloud.config.discovery.enabled=true',
        POLL,
      ]),
    ]);
    const statuses = () =>
      Promise.all(
        ['old', 'new', 'configserver/provider'].map(async (name) => (await call(`${gateway.url}/${name}/x`)).status),
      );
    const currency = async () => (await call(`${provider.url}/payments/1`)).json.currency;
    expect([await statuses(), await currency()]).toEqual([[200, 404, 404], 'CHF']);

    commit({ 'gateway.yml': route('new'), 'provider.yml': 'payments.currency: NOK' });
    await gateway.until(async () => expect([await statuses(), await currency()]).toEqual([[404, 200, 404], 'NOK']));
    commit({ 'gateway.yml': `${route('old')}\nzuul.strip-prefix: perhaps` });
    await gateway.until(() => expect(gateway.stdout).toMatch(/old ones stay.*gateway\.yml:2/));
    expect(await statuses()).toEqual([404, 200, 404]);

    commit({ 'gateway.yml': null, 'application.yml': 'shared: true' });
    await gateway.until(() => expect(gateway.stdout).toContain('would expose every service'));
    expect(await statuses()).toEqual([404, 200, 404]);

    expect([await provider.stop(), await config.stop()]).toEqual([0, 0]);
    expect(await eurekaAt(registry.url).instancesOf('configserver')).toEqual([]);
  },
);

itWithGit("takes a Spring team's composite file, with patterns and encrypted credentials", async () => {
  const [main, team] = ['main', 'team'].map((from) => gitRepository({ 'conf/application.yml': `from: ${from}` }).path);
  const vault = await serveVault({ orders: { from: 'vault' } }, { kvVersion: 2 });
  const encrypted = (secret: string) => `'{cipher}${createCipher({ key: 'k' }).encrypt(secret)}'`;
  const text = `
spring:
  profiles.active: composite
  security.user.password: ${encrypted('hunter2')}
  cloud.config.server:
    overrides: { from: overrides, "[a/b]": '\\\${left}' }
    composite:
      - { type: vault, port: ${vault.port}, kvVersion: 2, token: ${encrypted('vault-token')} }
      - type: git
        uri: file://${main}
        searchPaths: conf
        force-pull: true
        repos:
          team: { pattern: 'orders*', uri: 'file:${team}', search-paths: [conf] }
          simple: ${team}
      - { type: native, searchLocations: 'classpath:/local/' }
encrypt.key: k`;
  const server = await runConfigServer(configured(text, selfNamed('local/application.yml')));
  const sources = async (app: string) =>
    (await call(`${server.url}/${app}/dev`, { auth: 'user:hunter2' })).json.propertySources.map(({ source }) => source);
  expect(await sources('orders')).toEqual([
    { from: 'overrides', 'a/b': '${left}' },
    { from: 'vault' },
    { from: 'team' },
    { from: 'local/application.yml' },
  ]);
  expect((await sources('other'))[1]).toEqual({ from: 'main' });
  expect(await sources('simple')).toHaveLength(2);
  expect((await call(`${server.url}/orders/dev`)).status).toBe(401);
  expect((await call(`${server.url}/actuator/health`)).json.components.configServer.details.repositories).toHaveLength(
    5,
  );
  expect(server.warnings).toEqual([]);
  expect(server.stdout).not.toMatch(/hunter2|vault-token/);
});

it("takes a tutorial's file: Java's own properties, empty secrets and an unused back end", async () => {
  const text = `
server.servlet.context-path: /cfg
spring.profiles.active: native
encrypt.key: \${NO_SUCH_KEY:}
spring.cloud.config.server:
  native.search-locations: file://\${user.home}/settings
  git.uri: \${NO_SUCH_URI}`;
  const server = await runConfigServer(configured(text), { env: { HOME: folderWith(selfNamed('settings/a.yml')) } });
  expect((await call(`${server.url}/cfg/a-dev.json`)).json).toEqual({ from: 'settings/a.yml' });
  expect((await call(`${server.url}/cfg/actuator/health`)).headers.location).toBe('/actuator/health');
  expect(server.warnings).toEqual([]);
});

it('decrypts for anyone on loopback, and warns of a misspelt key', async () => {
  const server = await runConfigServer(['--dir', folderWith(), '--spring.cloud.config.server.accept-emty=false'], {
    env: { ENCRYPT_KEY: 'k' },
  });
  expect(
    (await call(`${server.url}/decrypt`, { method: 'POST', body: createCipher({ key: 'k' }).encrypt('x') })).text,
  ).toBe('x');
  expect(server.warnings).toEqual([expect.stringContaining('did you mean spring.cloud.config.server.accept-empty?')]);
});

it('serves the folder config by default, but not once it holds settings of its own', async () => {
  const files = {
    'application.yml': 'spring.profiles.active: native\nencrypt.key: hunter2',
    ...selfNamed('config/application.yml'),
    'config/application-apps.yml': 'spring.security.user.password: for-the-apps',
    'config/application-broken.yml': 'a: [',
  };
  const { url } = await runConfigServer(['--config', folderWith(files)]);
  const { json, text } = await call(`${url}/orders/default`);
  expect(json.propertySources.map(({ source }) => source)).toEqual([{ from: 'config/application.yml' }]);
  expect(text + (await call(`${url}/orders/default/master/application.yml`)).text).not.toContain('hunter2');

  const { cert, key } = await certificate('config');
  const tls = 'server.ssl: { certificate: classpath:config/cert, certificate-private-key: classpath:config/key }';
  for (const [changes, reason] of [
    [{ 'config/application.yml': 'encrypt.key: hunter2' }, 'sets encrypt.key'],
    [{ 'config/application-prod.yml': 'encrypt.key: hunter2' }, 'application-prod.yml:1 sets encrypt.key'],
    [
      {
        'config/application.yml': `a: 1\n---\nspring.config.activate.on-profile: prod\n${SERVER}.git.password: hunter2`,
      },
      'in another profile',
    ],
    [{ 'bootstrap.yml': 'encrypt.salt: ${salt}', 'config/application.yml': 'salt: beef' }, 'sets salt'],
    [{ 'bootstrap.yml': tls, 'config/cert': cert, 'config/key': key }, 'holds a key of this server'],
  ] as const) {
    const refused = rollcall(['config-server', '--port=0', '--config', folderWith({ ...files, ...changes })]);
    expect([await refused.exited, refused.stderr]).toEqual([1, expect.stringContaining(reason)]);
  }
  const named = await finished(
    'check',
    join(folderWith(files), 'application.yml'),
    `--${SERVER}.native.search-locations=classpath:/`,
  );
  expect([named.code, named.stdout]).toEqual([1, expect.stringMatching(/would let clients read .* sets encrypt\.key/)]);
});

itWithGit('a push hook changes the routes of a gateway that hardly polls, which does not hold up a stop', async () => {
  const backend = await serve((_request, response) => response.end('reached'));
  const routeAt = (name: string) => ({
    'gateway.yml': `zuul.routes.${name}: { path: /${name}/**, url: '${backend.url}' }`,
  });
  const repository = gitRepository(routeAt('old'));
  const server = await runConfigServer([
    `--${SERVER}.git.uri=${repository.path}`,
    `--${SERVER}.git.refresh-rate=3600`,
    `--${SERVER}.monitor.gitlab.webhook-secret=hunter2`,
    `--${SERVER}.monitor.gitlab.validation-enabled=true`,
    `--${SERVER}.prefix=/settings`,
  ]);
  const gateway = await runGatewayOn('eureka.client.enabled: false', [
    `--spring.config.import=configserver:${server.url}/settings`,
    '--rollcall.config.poll-interval=1h',
  ]);
  repository.commit(routeAt('new'));
  const hook = await call(`${server.url}/monitor`, {
    method: 'POST',
    headers: { 'x-gitlab-token': 'hunter2' },
    body: '{}',
  });
  expect([hook.status, server.warnings]).toEqual([200, []]);
  await gateway.until(async () => expect((await call(`${gateway.url}/new/x`)).text).toBe('reached'));
  expect([await server.stop(), server.warnings]).toEqual([0, []]);
});

itWithGit('is down when a remote that every request needs is, and up when only one pattern needs it', async () => {
  const [good, gone] = [gitRepository(selfNamed('orders.yml')).path, `http://127.0.0.1:${await freePort()}/gone.git`];
  for (const [text, status, orders] of [
    [`${SERVER}.composite: [{ type: git, uri: '${good}' }, { type: git, uri: '${gone}' }]`, 'DOWN', 503],
    [`${SERVER}.git: { uri: '${good}', repos.billing: '${gone}' }`, 'UP', 200],
  ] as const) {
    const server = await runConfigServer(configured(text));
    const health = await call(`${server.url}/actuator/health`);
    expect([health.json.status, (await call(`${server.url}/orders/dev`)).status]).toEqual([status, orders]);
    expect(health.json.components.configServer.details.repositories).toMatchObject([
      { state: 'up' },
      { state: 'down', reason: expect.stringContaining('never been fetched') },
    ]);
    expect(health.text).not.toContain('gone.git');
  }
});

it('fails the check of a server whose password may be in its repository', async () => {
  const [, file] = configured(`${SERVER}: { bootstrap: true, git.uri: ./repository }`);
  const { code, stdout } = await finished('check', file);
  expect([code, stdout]).toEqual([1, expect.stringContaining('bootstrap cannot be true')]);
});

const VAULT = ['--spring.profiles.active=vault'];

it.each([
  [[], /No repository is named/],
  [['--dir=absent'], /no folder at absent/],
  [['--dir=.', '--git=.'], /--dir cannot go with --git/],
  [['--spring.profiles.active=native'], /native needs search-locations/],
  [['--spring.profiles.active=jdbc'], /asks for jdbc/],
  [['--dir=.', `--${SERVER}.bootstrap=true`], /bootstrap cannot be true, as .* a password there would not guard it/],
  [['--dir=.', '--encrypt.key-store.location=README.md'], /is neither a JKS nor a PKCS #12 store/],
  [[...VAULT, `--${SERVER}.vault.authentication=approle`], /vault needs app-role.role-id/],
  [[...VAULT, `--${SERVER}.vault.authentication=kubernetes`], /vault needs kubernetes.role/],
  [['--dir=.', '--encrypt.key=-----BEGIN RSA PRIVATE KEY-----hunter2'], /encrypt.key cannot be used/],
])('refuses to start with %j, in one line', async (args, message) => {
  const server = rollcall(['config-server', '--port=0', ...args]);
  expect(await server.exited).toBe(1);
  expect(server.stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
  expect(server.stderr).not.toContain('hunter2');
});
