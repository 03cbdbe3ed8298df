import { join } from 'node:path';
import { AccessControl } from '@rollcall/core';
import { folderWith } from '@rollcall/testing/files';
import { gitRepository, itWithGit, selfNamed, serveConfig, serveVault } from '../../testing/config';
import { DirectoryRepository, GitRepository, type Repository, VaultRepository } from '..';

const access = new AccessControl({
  tokens: [
    { token: 'orders', role: 'write', app: 'orders', profiles: ['eu'] },
    { token: 'billing', role: 'read', app: 'billing' },
    { token: 'orders-prod', role: 'read', app: 'orders-prod' },
    { token: 'all', role: 'read' },
    { token: 'peer', role: 'peer' },
  ],
});

const FILES = {
  ...selfNamed('application.yml', 'application-eu.yml', 'orders.yml', 'orders-dev.yml', 'orders-eu.yml'),
  ...selfNamed('orders/nginx.conf', 'logback.xml', 'common/db.yml'),
  ...Object.fromEntries(
    ['billing.yml', 'billing/key.pem', 'orders-admin.yml', 'orders-prod.yml', 'notes.txt'].map((name) => [
      name,
      'from: hunter2',
    ]),
  ),
};

async function served(repository: Repository) {
  const { get } = await serveConfig(repository, { access, sharedFiles: ['logback*.xml'] });
  return (path: string, token = 'orders') => get(path, { headers: { authorization: `Bearer ${token}` } });
}

const inFolder = (files = {}, location = '') =>
  served(new DirectoryRepository({ locations: [join(folderWith({ ...FILES, ...files }), location)] }));

async function expectRefused(reply: Promise<{ status: number; text: string }>): Promise<void> {
  const { status, text } = await reply;
  expect([status, text.includes('hunter2')]).toEqual([403, false]);
}

it.each([
  ['/orders/default', 'orders.yml'],
  ['/ORDERS,application/default', 'application.yml'],
  ['/orders/dev', 'orders-dev.yml'],
  ['/orders/eu', 'orders-eu.yml'],
  ['/orders/nothing', 'orders.yml'],
  ['/orders-dev.properties', 'orders-dev.yml'],
  ['/application/eu', 'application-eu.yml'],
  ['/orders/default/main/orders/nginx.conf', 'nginx.conf'],
  ['/orders/default/main/logback.xml', 'logback.xml'],
])("gives an app's token %s", async (path, source) => {
  expect(await (await inFolder())(path)).toMatchObject({ status: 200, text: expect.stringContaining(source) });
});

it.each([
  '/billing/default',
  '/orders,billing/default',
  '/billing-default.yml',
  '/main/billing-default.json',
  '/orders/admin',
  '/orders-admin.yml',
  '/orders-admin/default',
  '/orders/prod',
  '/orders/default/main/billing.yml',
  '/orders/default/billing.yml?useDefaultLabel',
  '/orders/default/main/billing/key.pem',
  '/orders/default/main/orders-admin.yml',
  '/orders/admin/main/orders.yml',
  '/orders/default/main/notes.txt',
  '/orders/default/main/missing.txt',
  '/orders/default/billing/key.pem',
])('refuses it %s', async (path) => {
  await expectRefused((await inFolder())(path));
});

it.each([
  'spring.config.import: billing.yml',
  'spring.config.import: optional:billing/key.pem[.yml]',
  'spring.profiles.include: admin',
])("refuses it another app's file that its own asks for, by %j", async (line) => {
  await expectRefused((await inFolder({ 'orders.yml': line }))('/orders/default'));
});

it('gives it what the shared file imports', async () => {
  const get = await inFolder({ 'application.yml': 'spring.config.import: common/db.yml' });
  expect((await get('/orders/default')).text).toContain('"from":"common/db.yml"');
});

it('gives a token with no app everything, and a peer nothing', async () => {
  const get = await inFolder();
  expect((await get('/billing/default', 'all')).text).toContain('hunter2');
  for (const path of ['/application/default', '/billing-default.yml']) await expectRefused(get(path, 'peer'));
});

itWithGit('gives it all of a folder that is chosen by its name, and no other', async () => {
  const { path } = gitRepository({ ...FILES, ...selfNamed('orders/orders-blue.yml') });
  const get = await served(new GitRepository({ uri: path, searchPaths: ['{application}'] }));
  expect((await get('/orders/blue')).text).toContain('orders/orders-blue.yml');
  expect((await get('/orders/default/main/nginx.conf')).status).toBe(200);
  await expectRefused(get('/orders,billing/default/main/key.pem'));
});

it("refuses it a profile that spells another app's path in Vault", async () => {
  const { url } = await serveVault({
    orders: { a: 1 },
    'orders-dev': { b: 2 },
    'orders-admin': { key: 'hunter2' },
    billing: { key: 'hunter2' },
  });
  const get = await served(new VaultRepository({ url, token: 'vault-token', profileSeparator: '-' }));
  expect((await get('/orders/dev')).json.propertySources).toHaveLength(2);
  for (const path of ['/orders/admin', '/billing/default']) await expectRefused(get(path));
});
