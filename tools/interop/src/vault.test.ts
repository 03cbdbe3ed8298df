import { VaultRepository } from '@rollcall/config';
import { serveConfig } from '@rollcall/config/testing/config';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runEmptyVault, runVault } from './peers/vault';

let vault: Awaited<ReturnType<typeof runVault>>;
beforeAll(async () => {
  vault = await runVault({ orders: { from: 'orders' }, deleted: { from: 'deleted' } });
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
  expect(await wrong.repository.health()).toEqual([{ name: 'vault', state: 'down' }]);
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
