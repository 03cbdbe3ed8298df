import { createHmac } from 'node:crypto';
import { AccessControl } from '@rollcall/core';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { eventually } from '@rollcall/testing/time';
import { z } from 'zod';
import { gitRepository, itWithGit, serveConfig, writeFiles } from '../../testing/config';
import { ConfigClient, DirectoryRepository, GitRepository, type Repository } from '..';

const BODY = '{"ref":"refs/heads/main","commits":[{"modified":["é.yml"]}]}';
const AN_HOUR = 3_600_000;
const signed = (secret: string, body = BODY) => createHmac('sha256', secret).update(body).digest('hex');

async function monitored(repository: Repository, { secrets = {}, ...options } = {}) {
  const stopping = new AbortController();
  const server = await serveConfig(repository, { ...options, monitor: { signal: stopping.signal, secrets } });
  defer(() => stopping.abort());
  const hook = async (headers = {}, body: string | Buffer = BODY) =>
    (await server.get('/monitor', { method: 'POST', headers, body })).status;
  return { ...server, hook, stopping };
}

async function follower(uri: string, options = {}) {
  const client = new ConfigClient({ name: 'orders', uri, schema: z.object({ limit: z.number() }), ...options });
  defer(() => client.stop());
  await client.start();
  return client;
}

it("takes a hook only with the proof of its own host's secret, and then with no credentials", async () => {
  const repository = Object.assign(new DirectoryRepository({ locations: [folderWith()] }), { refresh: jest.fn() });
  const { hook, get } = await monitored(repository, {
    secrets: { github: 'hub', gitlab: 'lab', gitea: 'tea' },
    access: new AccessControl({ user: { name: 'user', password: 'password' } }),
  });
  const refused = await Promise.all([
    hook(),
    hook({ 'x-hub-signature-256': `sha256=${signed('tea')}` }),
    hook({ 'x-hub-signature-256': `sha256=${signed('hub')}` }, `${BODY} `),
    hook({ 'x-gitlab-token': 'hub' }),
    hook({ 'x-gitea-signature': '' }),
    hook({ 'x-gogs-signature': signed('') }),
  ]);
  expect([refused, repository.refresh.mock.calls]).toEqual([refused.map(() => 403), []]);
  expect(await hook({ 'x-hub-signature-256': `sha256=${signed('hub')}` })).toBe(200);
  expect(await hook({ 'x-gitlab-token': 'lab' })).toBe(200);
  expect(await hook({ 'x-gitea-signature': signed('tea') })).toBe(200);
  expect(repository.refresh).toHaveBeenCalledTimes(3);
  expect((await get('/changes')).status).toBe(401);
});

it("asks a hook for a client's credentials if there is no secret", async () => {
  const access = new AccessControl({ user: { name: 'user', password: 'password' } });
  const { hook } = await monitored(new DirectoryRepository({ locations: [folderWith()] }), { access });
  expect([await hook(), await hook({ authorization: `Basic ${btoa('user:password')}` })]).toEqual([401, 200]);
});

itWithGit('a hook reaches a client that hardly polls, through a server that would never fetch', async () => {
  const root = folderWith();
  const repository = gitRepository({ 'orders.yml': 'limit: 1' }, { path: `${root}/orders` });
  for (const uri of [repository.path, `${root}/{application}`]) {
    const { url, hook } = await monitored(new GitRepository({ uri, refreshIntervalMs: -1 }));
    const clients = await Promise.all([1, 2, 3].map(() => follower(url, { pollIntervalMs: AN_HOUR })));
    const limit = clients[0].values.limit + 1;
    repository.commit({ 'orders.yml': `limit: ${limit}` });
    await hook();
    await eventually(() => expect(clients.map(({ values }) => values.limit)).toEqual([limit, limit, limit]));
  }
});

itWithGit('with no hook, the server looks for all its clients, which then ask only when told', async () => {
  const repository = gitRepository({ 'orders.yml': 'limit: 1' });
  const git = new GitRepository({ uri: repository.path });
  const [reads, looks] = [jest.spyOn(git, 'environment'), jest.spyOn(git, 'refresh')];
  const client = await follower((await monitored(git)).url);
  await eventually(() => expect(looks).toHaveBeenCalled());
  await looks.mock.results[0].value;
  repository.commit({ 'orders.yml': 'limit: 2' });
  await eventually(() => expect(client.values.limit).toBe(2));
  expect(reads).toHaveBeenCalledTimes(2);
});

it('a folder is still polled, as its changes go unreported', async () => {
  const folder = folderWith({ 'orders.yml': 'limit: 1' });
  const client = await follower((await monitored(new DirectoryRepository({ locations: [folder] }))).url);
  writeFiles(folder, { 'orders.yml': 'limit: 2' });
  await eventually(() => expect(client.values.limit).toBe(2));
});

it('a client that hardly polls finds its server again after a restart', async () => {
  const folder = folderWith({ 'orders.yml': 'limit: 1' });
  const first = await monitored(new DirectoryRepository({ locations: [folder] }));
  const client = await follower(first.url, { pollIntervalMs: AN_HOUR });
  writeFiles(folder, { 'orders.yml': 'limit: 2' });
  await first.hook();
  await eventually(() => expect(client.values.limit).toBe(2));
  first.stopping.abort();
  await first.close();
  writeFiles(folder, { 'orders.yml': 'limit: 3' });
  await monitored(new DirectoryRepository({ locations: [folder] }), { port: first.port });
  await eventually(() => expect(client.values.limit).toBe(3));
});
