import { certificate, folderWith } from '@rollcall/testing/files';
import { serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { selfNamed, serveConfig, serveVault } from '../../../testing/config';
import { CompositeRepository, DirectoryRepository, VaultRepository } from '../..';

const SECRETS = {
  application: { from: 'application' },
  'application,dev': { from: 'application,dev' },
  orders: { from: 'orders', db: { ports: [1, 2], tls: true } },
  'orders,dev': { from: 'orders,dev' },
};
const withToken = (token: string) => ({ headers: { 'x-config-token': token } });

it.each([1, 2] as const)("reads KV version %i with its own token, or else the caller's", async (kvVersion) => {
  const { url, requests } = await serveVault(SECRETS, { kvVersion });
  const { get, values } = await serveConfig(
    new VaultRepository({ url, kvVersion, token: 'vault-token', namespace: 'team' }),
  );
  expect(await values('/orders/dev')).toEqual(['orders,dev', 'application,dev', 'orders', 'application']);
  expect((await get('/orders/default')).json.propertySources[0]).toEqual({
    name: 'vault:orders',
    source: { from: 'orders', 'db.ports[0]': 1, 'db.ports[1]': 2, 'db.tls': true },
  });
  expect((await get('/orders/dev', withToken('stale'))).status).toBe(200);
  const narrow = await serveConfig(new VaultRepository({ url, kvVersion, token: 'narrow', namespace: 'team' }));
  expect((await narrow.get('/orders/dev', withToken('vault-token'))).status).toBe(200);
  expect(await narrow.get('/orders/dev', withToken('hunter2'))).toMatchObject({
    status: 403,
    text: expect.not.stringContaining('hunter2'),
  });
  expect((await get('/..(_)sys/dev')).status).toBe(400);
  expect(
    requests.every(
      ({ url, namespace }) =>
        /^\/v1\/(secret\/|auth\/token\/|sys\/internal\/ui\/mounts\/secret$)/.test(url) && namespace === 'team',
    ),
  ).toBe(true);
});

it.each([
  [{ token: undefined }, 400, 'X-Config-Token'],
  [{ kvVersion: 1 }, 503, 'kv-version'],
  [{ namespace: 'taem' }, 503, 'namespace not found, asked in the namespace'],
  [{ backend: 'none' }, 503, 'nothing is mounted'],
])('does not pass %j off as an app with no secrets', async (options, status, reason) => {
  const { url } = await serveVault(SECRETS, { kvVersion: 2 });
  const { get } = await serveConfig(new VaultRepository({ url, kvVersion: 2, token: 'vault-token', ...options }));
  expect(await get('/orders/dev')).toMatchObject({ status, text: expect.stringContaining(reason) });
});

it("does not take a proxy's 404 for a secret that is not there", async () => {
  const { url } = await serve((_request, response) => response.writeHead(404).end('<h1>Not Found</h1>'));
  const { get } = await serveConfig(new VaultRepository({ url, token: 'vault-token' }));
  expect(await get('/orders/dev')).toMatchObject({ status: 503, text: expect.stringContaining('not as Vault does') });
});

it('follows a standby to the active node, but not elsewhere, round in circles or out of TLS', async () => {
  const active = await serveVault(SECRETS);
  const through = async (location: (path: string, own: string) => string, tls?: { cert: string; key: string }) => {
    const { url } = await serve(
      (request, response) => response.writeHead(307, { location: location(request.url!, url) }).end(),
      { tls },
    );
    const { get } = await serveConfig(new VaultRepository({ url, token: 'vault-token', tls: { ca: tls?.cert } }));
    const { json } = await get('/orders/dev');
    return json.message ?? json.propertySources.length;
  };
  expect(await through(() => `${active.url}/login`)).toContain('something other than a Vault node');
  expect(await through((path) => active.url + path, await certificate('vault'))).toContain('unencrypted');
  expect(await through((path, own) => own + path)).toContain('it answered 307');
  expect(active.requests).toEqual([]);
  expect(await through((path) => active.url + path)).toBe(4);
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
    { name: 'vault', state: 'down', reason: 'Vault cannot be reached.' },
    { name: 'native', state: 'up' },
  ]);
  expect((await lenient.repository.health())[0]).toMatchObject({ state: 'down', isTolerated: true });
});

it('asks again while a node has not caught up, but not for ever', async () => {
  let lagging = 2;
  const { url } = await serve((_request, response) => {
    if (lagging-- > 0) response.writeHead(412).end('{"errors":["required index state not present"]}');
    else response.end('{"data":{"from":"vault"}}');
  });
  const { get, values } = await serveConfig(new VaultRepository({ url, defaultKey: '' }));
  expect(await values('/orders/default', 'from', withToken('callers'))).toEqual(['vault']);
  lagging = Infinity;
  expect(await get('/orders/default', withToken('callers'))).toMatchObject({
    status: 503,
    text: expect.stringContaining('it answered 412'),
  });
}, 30_000);

it("stays up while Vault's rate limit turns requests away", async () => {
  const { url } = await serve((_request, response) => response.writeHead(429).end('{"errors":["quota exceeded"]}'));
  const { repository } = await serveConfig(new VaultRepository({ url, token: 'vault-token' }));
  await eventually(async () =>
    expect(await repository.health()).toMatchObject([{ state: 'up', reason: expect.stringContaining('rate limit') }]),
  );
});
