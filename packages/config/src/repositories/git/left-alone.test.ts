import { existsSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { eventually } from '@rollcall/testing/time';
import { gitRepository, itWithGit, selfNamed, serveConfig, writeFiles } from '../../../testing/config';
import { CompositeRepository, GitRepository } from '../..';
import { MARKS_HEADER } from '../../changes';
import { GitTree } from './git-tree';

itWithGit('serves pushes while its housekeeping takes long, and lets that finish', async () => {
  const { path, commit } = gitRepository({ 'a.yml': 'from: 0' });
  const [baseDir, signs] = [folderWith(), folderWith()];
  const { values, repository } = await serveConfig(new GitRepository({ uri: path, baseDir }));
  const copy = join(baseDir, readdirSync(baseDir)[0]);
  const hook = `#!/bin/sh\ntouch ${signs}/begun\nuntil [ -e ${signs}/go ] || [ ! -d ${signs} ]; do sleep 0.05; done\n`;
  writeFiles(copy, { 'hooks/.keep': '' });
  writeFileSync(join(copy, 'hooks/pre-auto-gc'), hook, { mode: 0o700 });
  writeFileSync(join(copy, 'config'), '[gc]\nautoPackLimit = 1\n', { flag: 'a' });
  const packs = () => readdirSync(join(copy, 'objects/pack')).filter((name) => name.endsWith('.pack'));

  for (let push = 1; push <= 5; push++) {
    commit({ 'a.yml': `from: ${push}` });
    expect(await values('/a/dev')).toEqual([push]);
  }
  await eventually(() => expect(existsSync(join(signs, 'begun'))).toBe(true));
  expect([packs().length, await repository.health()]).toMatchObject([6, [{ state: 'up' }]]);
  writeFiles(signs, { go: '' });
  await eventually(() => expect(packs()).toHaveLength(1));
});

for (const [hash, ownDefault] of [
  ['sha256', 'sha1'],
  ['sha1', 'sha256'],
]) {
  itWithGit(`serves a remote of ${hash} where git's default is ${ownDefault}`, async () => {
    const { path, first, commit } = gitRepository({ 'a.yml': 'from: one' }, { hash });
    process.env.GIT_DEFAULT_HASH = ownDefault;
    defer(() => void delete process.env.GIT_DEFAULT_HASH);
    const { values } = await serveConfig(new GitRepository({ uri: path }));
    commit({ 'a.yml': 'from: two' });
    expect([await values('/a/dev'), await values(`/a/dev/${first}`)]).toEqual([['two'], ['one']]);
  });
}

itWithGit('gives fresh answers from each of the servers that share a base folder', async () => {
  const { path, commit } = gitRepository({ 'a.yml': 'from: 0' });
  const baseDir = folderWith();
  const servers = await Promise.all([1, 2, 3].map(() => serveConfig(new GitRepository({ uri: path, baseDir }))));
  for (let push = 1; push <= 15; push++) {
    commit({ 'a.yml': `from: ${push}` });
    expect(await Promise.all(servers.map(({ values }) => values('/a/dev')))).toEqual([[push], [push], [push]]);
  }
});

describe('a caller that comes from a server with a later commit', () => {
  async function twoServers() {
    const remote = gitRepository({ 'a.yml': 'from: one' });
    const shared = gitRepository({ 'application.yml': 'other: true' }).path;
    const members = () =>
      [remote.path, shared].map((uri, index) => new GitRepository({ uri, name: `git${index}`, refreshIntervalMs: -1 }));
    const behind = await serveConfig(new CompositeRepository(members()));
    remote.commit({ 'a.yml': 'from: two' });
    const ahead = await serveConfig(new CompositeRepository(members()));
    const marksAt = async ({ get }) => ({ headers: { [MARKS_HEADER]: (await get('/a/dev')).headers[MARKS_HEADER] } });
    return { remote, behind, ahead, marksAt };
  }

  itWithGit('makes this one fetch, whatever its refresh rate', async () => {
    const { behind, ahead, marksAt } = await twoServers();
    expect(await behind.values('/a/dev')).toEqual(['one']);
    expect(await behind.values('/a/dev', 'from', await marksAt(ahead))).toEqual(['two']);
  });

  itWithGit('is refused if it cannot, though one that moves forward is served', async () => {
    const { remote, behind, ahead, marksAt } = await twoServers();
    renameSync(remote.path, join(folderWith(), 'moved'));
    expect(await behind.get('/a/dev', await marksAt(ahead))).toMatchObject({
      status: 503,
      json: { message: expect.stringContaining('older than what the caller has') },
    });
    expect(await ahead.values('/a/dev', 'from', await marksAt(behind))).toEqual(['two']);
  });

  itWithGit('goes back if the branch was really reset', async () => {
    const { remote, behind, ahead, marksAt } = await twoServers();
    remote.git('reset', '--hard', remote.first);
    expect(await behind.values('/a/dev', 'from', await marksAt(ahead))).toEqual(['one']);
  });
});

itWithGit('looks at no more paths for a request when there are ten times the folders', async () => {
  const looks = (['read', 'names', 'folders'] as const).map((method) => jest.spyOn(GitTree.prototype, method));
  defer(() => looks.forEach((look) => look.mockRestore()));
  const counts = [];
  for (const folders of [10, 100]) {
    const files = selfNamed(...Array.from({ length: folders }, (_, index) => `team-${index}/app-${index}.yml`));
    const { get, values } = await serveConfig(
      new GitRepository({ uri: gitRepository(files).path, searchPaths: ['*'] }),
    );
    await values('/app-1/dev');
    looks.forEach((look) => look.mockClear());
    expect(await values('/app-7/dev')).toEqual(['team-7/app-7.yml']);
    expect((await get('/app-7/dev/main/app-7.yml')).text).toContain('team-7');
    counts.push(looks.map(({ mock }) => mock.calls.length));
  }
  expect(counts[1]).toEqual(counts[0]);
});
