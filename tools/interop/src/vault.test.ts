import { VaultRepository } from '@rollcall/config';
import { gitRepository, selfNamed, serveConfig } from '@rollcall/config/testing/config';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { runConfigServer } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runEmptyVault, runVault } from './peers/vault';

let vault: Awaited<ReturnType<typeof runVault>>;
beforeAll(async () => {
  const keys = [
    'orders',
    'deleted',
    'orders,default,main',
    'orders,dev,v1',
    'billing,default,main',
    'orders-dev-tools-default-main',
  ];
  vault = await runVault(Object.fromEntries(keys.map((key) => [key, { from: key }])));
}, 60_000);

const serverOn = (options: object) => serveConfig(new VaultRepository({ url: vault.url, kvVersion: 2, ...options }));
const statusOf = async (token: string) =>
  (await call(`${vault.url}/v1/old/orders`, { headers: { 'x-vault-token': token } })).status;

it.each([
  [{ backend: 'old', kvVersion: 2 }, 'set kv-version to 1'],
  [{ backend: 'secret', kvVersion: 1 }, 'set kv-version to 2'],
])('reports %j, to a token with all rights and to one with few', async (options, reason) => {
  for (const token of ['root', await vault.token()]) {
    const { get } = await serverOn({ ...options, token });
    expect(await get('/orders/dev')).toMatchObject({ status: 503, text: expect.stringContaining(reason) });
  }
});

it('serves an app with no secrets, or a deleted one, as empty', async () => {
  await vault.post('secret/delete/deleted', { versions: [1] });
  const { values } = await serverOn({ token: await vault.token() });
  expect([await values('/unknown/dev'), await values('/deleted/dev')]).toEqual([[], []]);
});

it('keeps a periodic token alive after its twin has expired', async () => {
  const token = await vault.token({ period: '3s' });
  const twin = await vault.token({ period: '5s' });
  const { values } = await serverOn({ token });
  await eventually(async () => expect(await statusOf(twin)).toBe(403));
  expect(await values('/orders/dev')).toEqual(['orders']);
});

it('warns of a token that will end, and not of one that never does', async () => {
  const [ending, endless] = [recordingLogger(), recordingLogger()];
  await serverOn({ token: await vault.token({ ttl: '1h', renewable: false }), logger: ending });
  await serverOn({ token: 'root', logger: endless });
  expect([JSON.stringify(ending.lines), endless.lines]).toEqual([expect.stringMatching(/ends in 3\d{3} s/), []]);
});

it('signs in again before its token is too old, and after that is revoked', async () => {
  const ids = await vault.appRole({ token_ttl: '2s', token_max_ttl: '4s' });
  const { values } = await serverOn({ signIn: { method: 'approle', ...ids } });
  const clock = await vault.token({ ttl: '6s' });
  const answers = new Set<string>();
  await eventually(async () => {
    answers.add(await values('/orders/dev').then(String, String));
    expect(await statusOf(clock)).toBe(403);
  });
  expect([...answers]).toEqual(['orders']);
  await vault.post('sys/leases/revoke-prefix/auth/approle');
  await eventually(async () => expect(await values('/orders/dev')).toEqual(['orders']));

  const wrong = await serverOn({ signIn: { method: 'approle', ...ids, secretId: 'hunter2' } });
  const { status, text } = await wrong.get('/orders/dev');
  expect([status, text]).toEqual([503, expect.stringContaining('invalid role or secret ID')]);
  expect(await wrong.repository.health()).toEqual([
    { name: 'vault', state: 'down', reason: "Vault refuses the server's role id or secret id." },
  ]);
});

const SERVER = 'spring.cloud.config.server';
type Role = Awaited<ReturnType<typeof vault.appRole>>;

const byRole = ({ roleId, secretId, path }: Role) => ({
  'vault.authentication': 'APPROLE',
  'vault.app-role.role-id': roleId,
  'vault.app-role.secret-id': secretId,
  'vault.app-role.app-role-path': path,
});

/** The real program. The keys of `settings` follow Spring's prefix. */
async function program(settings: Record<string, unknown>, args = ['--spring.profiles.active=vault']) {
  const all = { 'vault.port': vault.port, 'vault.kv-version': 2, ...settings };
  const server = await runConfigServer([
    ...Object.entries(all).map(([key, value]) => `--${SERVER}.${key}=${value}`),
    ...args,
  ]);
  /** The names of the sources, or else the status. */
  const read = async (path = '/orders/dev', headers = {}) => {
    const { status, json } = await call(server.url + path, { headers });
    return status === 200 ? json.propertySources.map(({ source }) => source.from).join(' ') : status;
  };
  const expectHealth = (status: string, ofVault: { state: string; reason?: RegExp }) =>
    server.until(async () => {
      const { json, text } = await call(`${server.url}/actuator/health`);
      const found = json.components.configServer.details.repositories.find(({ name }) => name === 'vault');
      const reason = ofVault.reason && expect.stringMatching(ofVault.reason);
      expect([json.status, found]).toEqual([status, { name: 'vault', state: ofVault.state, reason }]);
      expect(text).not.toMatch(/127\.0\.0\.1|hunter2|config-role/);
    });
  return { server, read, expectHealth };
}

const logIn = async ({ roleId, secretId, path }: Role) => {
  const body = JSON.stringify({ role_id: roleId, secret_id: secretId });
  return (await call(`${vault.url}/v1/auth/${path}/login`, { method: 'POST', body })).status;
};
const tokensOf = async ({ path }: Role): Promise<number> => {
  const headers = { 'x-vault-token': 'root' };
  return (await call(`${vault.url}/v1/sys/leases/lookup/auth/${path}/login?list=true`, { headers })).json.data.keys
    .length;
};
const several = <Result>(count: number, work: () => Promise<Result>) =>
  Promise.all(Array.from({ length: count }, work));

describe("Vault's lockout", () => {
  it('is not set off by a server with an old secret, which says so in its health', async () => {
    const role = await vault.appRole({}, 'old-secret');
    const { server, read, expectHealth } = await program(byRole({ ...role, secretId: 'hunter2' }));
    const clock = await vault.token({ ttl: '6s' });
    await eventually(async () => expect([await read(), await statusOf(clock)]).toEqual([503, 403]));
    await expectHealth('DOWN', { state: 'down', reason: /refuses the server's role id or secret id/ });
    // With three more wrong tries the role is still open, so the server has made only one.
    for (let tries = 0; tries < 3; tries++) await logIn({ ...role, secretId: 'guess' });
    expect(await logIn(role)).toBe(200);
    expect(server.stdout).not.toContain('hunter2');
  }, 60_000);

  it('is outlasted by a server with the right secret', async () => {
    const role = await vault.appRole({}, 'locked');
    for (let tries = 0; tries < 5; tries++) await logIn({ ...role, secretId: 'guess' });
    const { read, expectHealth } = await program(byRole(role));
    await expectHealth('DOWN', { state: 'down', reason: /may be locked/ });
    await vault.post('sys/auth/locked/tune', { user_lockout_config: { lockout_duration: '1s' } });
    await eventually(async () => expect(await read()).toBe('orders'), 40_000);
    await expectHealth('UP', { state: 'up' });
  }, 90_000);
});

describe('tokens that end', () => {
  it.each([
    ['batch', { token_type: 'batch', token_ttl: '2s' }],
    ['one-use', { token_num_uses: 1 }],
    ['few-uses', { token_num_uses: 7, token_ttl: '2s' }],
    ['no-renewal', { token_no_default_policy: true, token_ttl: '2s' }],
  ])(
    'fail no read on the role %s',
    async (path, options) => {
      const { read } = await program(byRole(await vault.appRole(options, path)));
      const clock = await vault.token({ ttl: '4s' });
      const answers = new Set<unknown>();
      await eventually(async () => {
        for (const answer of await several(3, read)) answers.add(answer);
        expect(await statusOf(clock)).toBe(403);
      });
      expect([...answers]).toEqual(['orders']);
    },
    60_000,
  );

  it('fail no read when they are revoked, time after time', async () => {
    const role = await vault.appRole({}, 'revoked');
    const { read } = await program(byRole(role));
    for (let round = 0; round < 3; round++) {
      await vault.post('sys/leases/revoke-prefix/auth/revoked', { sync: true });
      expect([await several(3, read), await tokensOf(role)]).toEqual([['orders', 'orders', 'orders'], 1]);
    }
  });

  it('are not replaced when a policy refuses one path, even if they may not look themselves up', async () => {
    await vault.post('sys/policies/acl/no-billing', {
      policy: 'path "secret/data/billing" { capabilities = ["deny"] }',
    });
    const role = await vault.appRole(
      { token_policies: ['reader', 'no-billing'], token_no_default_policy: true },
      'denied',
    );
    const { read, expectHealth } = await program(byRole(role));
    const clock = await vault.token({ ttl: '2s' });
    await eventually(async () => expect([await read('/billing/dev'), await statusOf(clock)]).toEqual([403, 403]));
    expect([await read(), await tokensOf(role)]).toEqual(['orders', 1]);
    await expectHealth('UP', { state: 'up' });
  });

  it("are told from a policy's refusal by OpenBao too", async () => {
    const bao = await runVault({ orders: { from: 'orders' } }, 'bao');
    const serverFor = async (role: Role) => program({ ...byRole(role), 'vault.port': bao.port });
    const allowed = await serverFor(await bao.appRole());
    const denied = await serverFor(await bao.appRole({ token_policies: [] }, 'denied'));
    await bao.post('sys/leases/revoke-prefix/auth/approle', { sync: true });
    expect([await allowed.read(), await denied.read()]).toEqual(['orders', 403]);
    await denied.expectHealth('DOWN', { state: 'down', reason: /read the shared secret/ });
  }, 60_000);

  it('are used up by reads alone, and health tells once the secret id is used up too', async () => {
    const role = await vault.appRole({ secret_id_num_uses: 1, token_num_uses: 2 }, 'once');
    const { server, read, expectHealth } = await program(byRole(role));
    await expectHealth('UP', { state: 'up' });
    expect([await read('/orders/default'), await read('/orders/default')]).toEqual(['orders', 503]);
    await expectHealth('DOWN', { state: 'down', reason: /secret id/ });
    await server.until(() => expect(server.warnings).toContainEqual(expect.stringContaining('expired or used up')));
  });

  it.each([true, false])('get a warning of a use limit if they were given, renewable: %s', async (renewable) => {
    const { server } = await program({ 'vault.token': await vault.token({ num_uses: 9, renewable }) });
    expect(server.warnings).toContainEqual(expect.stringMatching(/ends after at most \d requests/));
  });
});

describe('health', () => {
  it('follows a sealed Vault beside git, as the requests do', async () => {
    const own = await runVault({ orders: { from: 'orders' } });
    const settings = {
      ...byRole(await own.appRole()),
      'vault.port': own.port,
      'git.uri': gitRepository(selfNamed('orders.yml')).path,
    };
    const profiles = ['--spring.profiles.active=vault,git'];
    const lenient = await program({ ...settings, 'fail-on-composite-error': false }, profiles);
    await own.seal();
    const strict = await program(settings, profiles);
    await strict.expectHealth('DOWN', { state: 'down', reason: /^Vault is sealed\.$/ });
    await lenient.expectHealth('UP', { state: 'down', reason: /^Vault is sealed\.$/ });
    expect([await strict.read(), await lenient.read()]).toEqual([503, 'orders.yml']);
    await own.unseal();
    await eventually(async () => expect(await strict.read()).toBe('orders orders.yml'));
    await strict.expectHealth('UP', { state: 'up' });
  }, 90_000);

  it.each([
    [{}, { policies: ['default'] }, /does not let the server's token read/],
    [{ 'vault.enable-label': true }, { policies: ['default'] }, /no rights in the engine/],
    [{ 'vault.kv-version': 1 }, {}, /set kv-version to 2/],
  ])('is down with %j and a token of %j', async (settings, token, reason) => {
    const { read, expectHealth } = await program({ ...settings, 'vault.token': await vault.token(token) });
    expect([403, 503]).toContain(await read());
    await expectHealth('DOWN', { state: 'down', reason });
  });

  it("is not brought down by a caller's bad token, and counts a good one that stands in for the server's", async () => {
    const [good, bad] = [{ 'x-config-token': await vault.token() }, { 'x-config-token': 'hunter2' }];
    const tokenless = await program({});
    expect(await tokenless.read('/orders/dev', bad)).toBe(403);
    await tokenless.expectHealth('UP', { state: 'up' });

    const role = await vault.appRole({}, 'stood-in');
    for (const settings of [{ 'vault.token': 'hunter2' }, byRole({ ...role, secretId: 'hunter2' })]) {
      const { read, expectHealth } = await program(settings);
      await expectHealth('DOWN', { state: 'down', reason: /Vault refuses the server's/ });
      expect(await read('/orders/dev', good)).toBe('orders');
      await expectHealth('UP', { state: 'up', reason: /Only callers with a Vault token of their own/ });
    }
  }, 60_000);
});

it("serves labelled secrets, and to an app's token only its own", async () => {
  const labelled = { 'vault.token': 'root', 'vault.enable-label': true };
  const args = [
    '--spring.profiles.active=vault',
    ...['token=orders-token-0123456789', 'role=read', 'app=orders'].map(
      (each) => `--rollcall.security.tokens[0].${each}`,
    ),
  ];
  const orders = { authorization: 'Bearer orders-token-0123456789' };
  const { server, read } = await program(labelled, args);
  const paths = ['/orders/dev', '/orders/dev/v1', '/billing/dev/main', '/orders/dev/..(_)billing'];
  expect(await Promise.all(paths.map((path) => read(path, orders)))).toEqual([
    'orders,default,main',
    'orders,dev,v1',
    403,
    400,
  ]);
  expect(server.warnings).toEqual([]);
  const hyphenated = await program({ ...labelled, 'vault.profile-separator': '-' }, args);
  expect(await hyphenated.read('/orders/dev/tools-default-main', orders)).toBe(403);
});

it("reads a namespace of OpenBao's, and reports one that is misspelt", async () => {
  const { url, post } = await runEmptyVault('bao');
  await post('sys/namespaces/team');
  await post('team/sys/mounts/secret', { type: 'kv' });
  await post('team/secret/orders', { from: 'team' });
  const serverIn = (namespace: string) => serverOn({ url, namespace, kvVersion: 1, token: 'root' });
  expect(await (await serverIn('team')).values('/orders/dev')).toEqual(['team']);
  expect(await (await serverIn('taem')).get('/orders/dev')).toMatchObject({
    status: 503,
    json: { message: expect.stringContaining('namespace not found, asked in the namespace "taem"') },
  });
});
