import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigClient } from '@rollcall/config';
import { gitRepository, itWithGit, writeFiles } from '@rollcall/config/testing/config';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { runConfigServer } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

jest.setTimeout(90_000);

const LIMIT = { limit: { key: 'limit', type: 'integer', about: '' } } as const;

/** Its requests never time out, so a frozen server cannot be left by waiting for that. */
async function follow(servers: { url: string }[]) {
  const logger = recordingLogger();
  const uri = servers.map(({ url }) => url);
  const schema = (settings) => settings.read(LIMIT);
  const client = new ConfigClient({ name: 'orders', uri, schema, logger, timeoutMs: 3_600_000 });
  defer(() => client.stop());
  await client.start();
  const seen = [client.values.limit];
  client.on('change', ({ values }) => seen.push(values.limit));
  return { seen, logger };
}

itWithGit('a client leaves a frozen server that it listens to', async () => {
  const { path, commit } = gitRepository({ 'orders.yml': 'limit: 1' });
  const servers = await Promise.all([1, 2].map(() => runConfigServer(['--git', path])));
  const { seen } = await follow(servers);
  servers[0].child.kill('SIGSTOP');
  commit({ 'orders.yml': 'limit: 2' });
  await eventually(() => expect(seen).toEqual([1, 2]), 60_000);
});

it('a client leaves a frozen server that it polls', async () => {
  const folder = folderWith({ 'orders.yml': 'limit: 1' });
  const servers = await Promise.all([1, 2].map(() => runConfigServer(['--dir', folder])));
  const { seen } = await follow(servers);
  servers[0].child.kill('SIGSTOP');
  writeFiles(folder, { 'orders.yml': 'limit: 2' });
  await eventually(() => expect(seen).toEqual([1, 2]), 60_000);
});

itWithGit('a client keeps its settings if the only server left is behind, until that has caught up', async () => {
  const { path, commit } = gitRepository({ 'orders.yml': 'limit: 1' });
  const behind = await runConfigServer(['--git', path]);
  commit({ 'orders.yml': 'limit: 2' });
  const ahead = await runConfigServer(['--git', path]);
  const { seen, logger } = await follow([ahead, behind]);
  const away = join(folderWith(), 'moved');
  renameSync(path, away);
  await ahead.stop('SIGKILL');
  await eventually(() => expect(logger.said('warn').join()).toContain('may be older than what the caller has'), 60_000);
  expect((await call(`${behind.url}/orders-default.yml`)).text).toContain('limit: 1');

  renameSync(away, path);
  commit({ 'orders.yml': 'limit: 3' });
  await eventually(() => expect(seen.at(-1)).toBe(3), 60_000);
  expect(seen).toEqual([2, 3]);
});

itWithGit('a client leaves a server that cannot fetch, and is not taken to a commit that was reset away', async () => {
  const { path, git, commit, first } = gitRepository({ 'orders.yml': 'limit: 1' });
  const link = join(folderWith(), 'link');
  symlinkSync(path, link);
  commit({ 'orders.yml': 'limit: 2' });
  const [cutOff, sound] = await Promise.all([link, path].map((uri) => runConfigServer(['--git', uri])));
  const { seen, logger } = await follow([cutOff, sound]);
  rmSync(link);
  git('reset', '--hard', first);
  await eventually(() => expect(seen).toEqual([2, 1]), 60_000);

  await sound.stop('SIGKILL');
  await eventually(() => expect(logger.said('warn').join()).toContain('may be older than'), 60_000);
  expect(seen).toEqual([2, 1]);
});
