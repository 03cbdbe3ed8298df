import { folderWith, selfNamed, serveConfig, serveVault } from '@rollcall/testing';
import { CompositeRepository, DirectoryRepository, VaultRepository } from '..';

const SECRETS = {
  application: { from: 'application' },
  'application,dev': { from: 'application,dev' },
  orders: { from: 'orders', db: { ports: [1, 2], tls: true } },
  'orders,dev': { from: 'orders,dev' },
};
const withToken = (token: string) => ({ headers: { 'x-config-token': token } });

it.each([1, 2] as const)("reads KV version %i with the caller's token, or else its own", async (kvVersion) => {
  const { url, requests } = await serveVault(SECRETS, { kvVersion });
  const { get, values } = await serveConfig(
    new VaultRepository({ url, kvVersion, token: 'vault-token', namespace: 'team' }),
  );
  expect(await values('/orders/dev')).toEqual(['orders,dev', 'application,dev', 'orders', 'application']);
  expect((await get('/orders/default')).json.propertySources[0]).toEqual({
    name: 'vault:orders',
    source: { from: 'orders', 'db.ports[0]': 1, 'db.ports[1]': 2, 'db.tls': true },
  });
  expect(await get('/orders/dev', withToken('hunter2'))).toMatchObject({
    status: 403,
    text: expect.not.stringContaining('hunter2'),
  });
  expect((await get('/..(_)sys/dev')).status).toBe(400);
  expect(requests.every(({ url, namespace }) => url.startsWith('/v1/secret/') && namespace === 'team')).toBe(true);
});

it.each([
  [{ token: undefined }, 400, 'X-Config-Token'],
  [{ kvVersion: 1 }, 503, 'kv-version'],
  [{ backend: 'none' }, 503, 'nothing is mounted'],
])('does not pass %j off as an app with no secrets', async (options, status, reason) => {
  const { url } = await serveVault(SECRETS, { kvVersion: 2 });
  const { get } = await serveConfig(new VaultRepository({ url, kvVersion: 2, token: 'vault-token', ...options }));
  expect(await get('/orders/dev')).toMatchObject({ status, text: expect.stringContaining(reason) });
});

it('goes first in a composite, whose answer fails with it unless told otherwise', async () => {
  const vault = await serveVault(SECRETS);
  const members = [
    new VaultRepository({ url: vault.url, token: 'vault-token' }),
    new DirectoryRepository({ locations: [folderWith(selfNamed('orders.yml'))] }),
  ];
  const strict = await serveConfig(new CompositeRepository(members));
  const lenient = await serveConfig(new CompositeRepository(members, { failOnError: false }));
  expect(await strict.values('/orders/prod')).toEqual(['orders', 'application', 'orders.yml']);
  expect((await strict.get('/x/y/z/orders.yml')).status).toBe(200);
  await vault.close();
  expect([(await strict.get('/orders/prod')).status, await lenient.values('/orders/prod')]).toEqual([
    503,
    ['orders.yml'],
  ]);
  expect(await strict.repository.health()).toEqual([
    { name: 'vault', state: 'down' },
    { name: 'native', state: 'up' },
  ]);
});
