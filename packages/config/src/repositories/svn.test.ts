import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { Program } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { itWithSvn, selfNamed, serveConfig, writeFiles } from '../../testing/config';
import { SvnRepository } from '..';
import { MARKS_HEADER } from '../changes';

function svnRepository(files: Record<string, string>) {
  const [path, checkout] = [folderWith(), folderWith()];
  const env = { ...process.env, LC_ALL: 'C.UTF-8' };
  const svn = (...args: string[]) => execFileSync('svn', args, { cwd: checkout, env });
  const commit = (changes = {}) => {
    writeFiles(checkout, changes);
    svn('add', '--force', '.');
    svn('commit', '--message=Change');
  };
  execFileSync('svnadmin', ['create', path]);
  svn('checkout', `file://${path}`, '.');
  commit(files);
  return { path, checkout, commit };
}

itWithSvn('reads trunk, branches and tags at the latest revision, and nothing outside', async () => {
  const { path, checkout, commit } = svnRepository(
    selfNamed('trunk/a.yml', 'trunk/team/a.yml', 'branches/next/a.yml', 'tags/v@1/a.yml', 'trunk/é.txt'),
  );
  const { get, values } = await serveConfig(new SvnRepository({ uri: `file://${path}`, searchPaths: ['te*'] }));
  expect(await values('/a/dev')).toEqual(['trunk/team/a.yml', 'trunk/a.yml']);
  expect(await values('/a/dev/next,v@1')).toEqual(['tags/v@1/a.yml', 'branches/next/a.yml']);
  expect((await get('/a/dev/trunk/%C3%A9.txt')).status).toBe(200);
  expect([(await get('/a/dev/none')).status, (await get('/a/dev/--config-dir=x')).status]).toEqual([404, 400]);

  symlinkSync(join(folderWith({ 'secret.yml': 'from: TOP' }), 'secret.yml'), join(checkout, 'trunk/application.yml'));
  commit({ 'trunk/team/a.yml': 'from: changed' });
  expect(await values('/a/dev')).toEqual(['changed', 'trunk/a.yml']);
  expect((await get('/a/dev')).json.version).toBe('2');
  expect(
    await (await serveConfig(new SvnRepository({ uri: `file://${path}/branches/next` }))).values('/a/dev'),
  ).toEqual(['branches/next/a.yml']);
});

itWithSvn('signs in, and serves the last revision while the server is down, also after a restart', async () => {
  const { path } = svnRepository(selfNamed('trunk/a.yml'));
  writeFiles(path, {
    'conf/svnserve.conf': '[general]\nanon-access = none\npassword-db = passwd\n',
    'conf/passwd': '[users]\nci = hunter2\n',
  });
  const port = await freePort();
  const daemon = new Program('svnserve', [
    '--daemon',
    '--foreground',
    '--listen-host=127.0.0.1',
    `--listen-port=${port}`,
    `--root=${path}`,
  ]);
  await eventually(async () =>
    expect(await call(`http://127.0.0.1:${port}`).catch(String)).not.toContain('ECONNREFUSED'),
  );
  const logger = recordingLogger();
  const options = {
    uri: `svn://127.0.0.1:${port}`,
    username: 'ci',
    password: 'hunter2',
    baseDir: folderWith(),
    logger,
  };
  const first = await serveConfig(new SvnRepository(options));
  expect(await first.values('/a/dev')).toEqual(['trunk/a.yml']);
  const refused = await serveConfig(new SvnRepository({ ...options, password: 'hunter3', baseDir: undefined }));
  expect((await refused.get('/a/dev')).status).toBe(503);

  await daemon.stop();
  for (const start of [async () => first, () => serveConfig(new SvnRepository(options))]) {
    const { values, repository } = await start();
    expect(await values('/a/dev')).toEqual(['trunk/a.yml']);
    await eventually(async () => expect(await repository.health()).toMatchObject([{ state: 'stale' }]));
    await repository.stop!();
  }
  expect(JSON.stringify(logger.lines)).not.toContain('hunter');
});

itWithSvn('fetches before it would take a caller back to an older revision', async () => {
  const { path, commit } = svnRepository({ 'trunk/a.yml': 'from: one' });
  const start = () => serveConfig(new SvnRepository({ uri: `file://${path}`, refreshIntervalMs: -1 }));
  const behind = await start();
  commit({ 'trunk/a.yml': 'from: two' });
  const headers = { [MARKS_HEADER]: (await (await start()).get('/a/dev')).headers[MARKS_HEADER] };
  expect([await behind.values('/a/dev'), await behind.values('/a/dev', 'from', { headers })]).toEqual([
    ['one'],
    ['two'],
  ]);
});
