import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import {
  itWith,
  Program,
  ROLLCALL,
  rollcall,
  runConfigServer,
  runGateway,
  runGatewayOn,
  runRegistry,
} from '@rollcall/testing/processes';
import { call, echo, freePort, serve, startLoad } from '@rollcall/testing/sockets';

const NO_NETWORK = ['--map-root-user', '--net'];
const itInNamespace = itWith('unshare', [...NO_NETWORK, 'true']);
const routeTo = (url: string) => `spring.cloud.gateway.routes: [{ id: all, uri: '${url}' }]\n`;
const KEYS = 'rollcall.gateway.api-keys.keys: [{ user: shop, key: a-long-enough-key }]\n';
const [GATEWAY, REGISTRY] = [['gateway', '--admin-port=0'], ['registry']];
const nameOf = (command: string) => command.replace('-', '');

for (const command of ['registry', 'config-server', 'gateway']) {
  itInNamespace(`a ${command} with no guard listens beyond loopback only with --open, as check says`, async () => {
    const more =
      { gateway: ['--admin-port=0'], 'config-server': [`--rollcall.config-server.dir=${folderWith()}`] }[command] ?? [];
    const file = join(folderWith({ 'a.yml': 'logging.level.root: info' }), 'a.yml');
    const run = (...args: string[]) =>
      new Program('unshare', [...NO_NETWORK, process.execPath, ROLLCALL, ...args, '--host=0.0.0.0']);
    const start = (...args: string[]) => run(command, '--port=0', '--config', file, ...more, ...args);
    const check = (...args: string[]) =>
      run('check', file, '--as', command, ...more.filter((arg) => arg.includes('.')), ...args);

    const [refused, checked] = [start(), check()];
    expect([await refused.exited, await checked.exited]).toEqual([1, 1]);
    expect(refused.stderr).toMatch(/^This server has no guard.*To close it.*to leave it open, add --open/);
    expect(checked.stdout).toContain(refused.stderr);
    await start('--open').listening(nameOf(command));
    expect(await check('--open').exited).toBe(0);
  });
}

it.each([
  [
    'a misspelt guard',
    `${routeTo('no://op')}${KEYS.replace('api-keys', 'apy-keys')}`,
    /did you mean rollcall\.gateway\.api-keys/,
  ],
  ['an empty file', '', /application\.yml has no settings/],
])('does not start on %s', async (_name, text, message) => {
  const config = join(folderWith({ 'application.yml': text }), 'application.yml');
  const gateway = rollcall([...GATEWAY, '--port=0', '--open', '--config', config]);
  expect([await gateway.exited, gateway.stderr]).toEqual([1, expect.stringMatching(message)]);
});

it.each([1, 2])('says at a start and at an edit that quotes are part of a value, with %i workers', async (workers) => {
  const [plain, quoted] = ['zuul.routes.a.url=http://127.0.0.1:1', 'zuul.routes.a.url="http://127.0.0.1:1"'];
  const config = join(folderWith({ 'a.properties': plain }), 'a.properties');
  const start = () =>
    rollcall([...GATEWAY, '--port=0', `--workers=${workers}`, '--eureka.client.enabled=false', '--config', config]);
  const message = /its uri must be.* The quotes around zuul\.routes\.a\.url \(\S+:1\) are part of its value/;
  const running = start();
  await running.listening('gateway');
  writeFileSync(config, quoted);
  await running.until(() => expect(running.stdout).toMatch(message));
  const refused = start();
  expect([await refused.exited, refused.stderr]).toEqual([1, expect.stringMatching(message)]);
});

describe('while an optional config server has yet to answer', () => {
  const importFrom = (port: number) => `--spring.config.import=optional:configserver:http://127.0.0.1:${port}`;

  it.each([[[]], [['--workers=2']]])(
    'a gateway with %j lets nobody in, up to the guard that comes from there',
    async (args) => {
      const [service, port] = [await serve(echo), await freePort()];
      const gateway = await runGatewayOn(routeTo(service.url), [importFrom(port), ...args]);
      const statuses = async () =>
        Promise.all(
          [gateway.url, `${gateway.admin}/health`, `${gateway.admin}/health/liveness`].map(
            async (url) => (await call(url)).status,
          ),
        );
      expect(await statuses()).toEqual([503, 503, 200]);
      const load = startLoad(
        (agent) => call(gateway.url, { agent }),
        ({ status }) => status !== 200,
      );
      await runConfigServer([`--port=${port}`, '--dir', folderWith({ 'application.yml': KEYS })]);
      await gateway.until(async () => expect(await statuses()).toEqual([401, 200, 200]));
      expect((await load.stop()).failures.filter((failure) => failure.startsWith('200'))).toEqual([]);
      expect((await call(gateway.url, { headers: { 'x-api-key': 'a-long-enough-key' } })).status).toBe(200);
    },
  );

  it('a registry takes no instance, and then asks for the password that comes from there', async () => {
    const port = await freePort();
    const registry = await runRegistry([importFrom(port)]);
    const register = async () => (await eurekaAt(registry.url).register(instanceAt('orders', 1))).status;
    expect(await register()).toBe(503);
    await runConfigServer([
      `--port=${port}`,
      '--dir',
      folderWith({ 'application.yml': 'spring.security.user.password: p' }),
    ]);
    await registry.until(async () => expect(await register()).toBe(401));
  });

  it('a gateway with no routes routes nothing, even if it is meant to be open, and stops at once', async () => {
    const [registry, service, port] = [await runRegistry(), await serve(echo), await freePort()];
    await eurekaAt(registry.url).register(instanceAt('orders', service.port));
    const [gateway, stopped] = await Promise.all(
      [1, 2].map(() => runGateway(registry.url, [importFrom(port), '--open'])),
    );
    expect([(await call(`${gateway.url}/orders/1`)).status, await stopped.stop()]).toEqual([503, 0]);
    await runConfigServer([`--port=${port}`, '--dir', folderWith()]);
    await gateway.until(async () => expect((await call(`${gateway.url}/orders/1`)).status).toBe(200));
  });

  it('a gateway with a guard of its own serves', async () => {
    const gateway = await runGatewayOn(routeTo((await serve(echo)).url) + KEYS, [importFrom(await freePort())]);
    expect((await call(gateway.url, { headers: { 'x-api-key': 'a-long-enough-key' } })).status).toBe(200);
  });
});

describe('an edit', () => {
  it("never lifts a token's limit to one app", async () => {
    const token = 'rollcall.security.tokens:\n  - token: k\n    role: read\n';
    const cwd = folderWith({ 'a.yml': `${token}    app: orders`, 'apps/billing.yml': 'a: 1' });
    const server = await runConfigServer(['--config=a.yml', '--dir=apps'], { cwd });
    writeFileSync(join(cwd, 'a.yml'), token);
    await server.until(() => expect(server.logs.at(-1).msg).toContain('limit to the app "orders"'));
    expect((await call(`${server.url}/billing/default`, { auth: 'token:k' })).status).toBe(403);
  });

  it.each([[[]], [['--workers=2']]])('never takes away the guard of a gateway with %j', async (args) => {
    const route = routeTo((await serve(echo)).url);
    const header = 'rollcall.gateway.user-header: X-User\n';
    const gateway = await runGatewayOn(route + KEYS + header, args);
    for (const [text, reason] of [
      [route + header, /remove the guard api-key, which takes a restart/],
      [route + KEYS, /remove the user header X-User/],
      [route + KEYS.replace('api-keys', 'apy-keys'), /apy-keys is not a known setting/],
      [`${route}${KEYS}rollcall.gateway.api-keys.paths: /admin/**`, /remove the guard api-key from \/\*\*/],
      [
        `${route}${KEYS}rollcall.gateway.disabled-filters: api-key\nrollcall.gateway.colour: 1`,
        /colour is not a known[^]*remove the guard/,
      ],
      ['', /is empty or gone/],
    ] as const) {
      writeFileSync(gateway.file, text);
      await gateway.until(() => expect(gateway.logs.at(-1).msg).toMatch(reason));
      expect((await call(gateway.url)).status).toBe(401);
    }
    writeFileSync(gateway.file, route + header + KEYS.replace('a-long', 'another-long'));
    await gateway.until(async () =>
      expect((await call(gateway.url, { headers: { 'x-api-key': 'another-long-enough-key' } })).status).toBe(200),
    );
  });

  it.each([
    [REGISTRY, '/eureka/apps'],
    [['config-server', '--dir=apps'], '/orders/default'],
  ])('revokes a token of %j at once, but never the last', async (command, path) => {
    const withTokens = (...tokens: string[]) =>
      `logging.level.root: info\nrollcall.security.tokens: ${JSON.stringify(tokens.map((token) => ({ token, role: 'read' })))}`;
    const cwd = folderWith({ 'a.yml': withTokens('old', 'kept'), 'apps/orders.yml': 'a: 1' });
    const server = rollcall([...command, '--port=0', '--config=a.yml'], { cwd });
    const url = await server.listening(nameOf(command[0]));
    const statuses = () =>
      Promise.all(
        ['old', 'kept'].map(
          async (token) => (await call(url + path, { headers: { authorization: `Bearer ${token}` } })).status,
        ),
      );
    expect(await statuses()).toEqual([200, 200]);
    writeFileSync(join(cwd, 'a.yml'), withTokens('kept'));
    await server.until(async () => expect(await statuses()).toEqual([401, 200]));
    writeFileSync(join(cwd, 'a.yml'), 'logging.level.root: info');
    await server.until(() => expect(server.stdout).toContain('They remove every password and token'));
    expect(await statuses()).toEqual([401, 200]);
  });
});
