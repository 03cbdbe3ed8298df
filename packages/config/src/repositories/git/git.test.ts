import { spawn } from 'node:child_process';
import { existsSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { gitRepository, itWithGit, selfNamed, serveConfig, writeFiles } from '../../../testing/config';
import { GitRepository, PatternRepository } from '../..';

/** Git's own HTTP server behind Basic credentials. */
async function hostOverHttp(path: string, credentials: string) {
  const state = { mode: 'up', fetches: 0 };
  const server = await serve(async (request, response) => {
    if (state.mode === 'frozen') return;
    if (state.mode === 'down') return response.destroy();
    if (request.headers.authorization !== `Basic ${Buffer.from(credentials).toString('base64')}`) {
      return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    }
    const [PATH_INFO, QUERY_STRING = ''] = request.url!.split('?');
    if (request.method === 'GET') state.fetches++;
    const cgi = {
      PATH_INFO,
      QUERY_STRING,
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
    };
    const backend = spawn('git', ['http-backend'], {
      env: { ...process.env, ...cgi, GIT_PROJECT_ROOT: dirname(path), GIT_HTTP_EXPORT_ALL: '1' },
    });
    request.pipe(backend.stdin);
    const output = await buffer(backend.stdout);
    const end = output.indexOf('\r\n\r\n');
    response
      .writeHead(200, { 'content-type': /Content-Type: (.*)/.exec(output.toString('latin1', 0, end))![1] })
      .end(output.subarray(end + 4));
  });
  return Object.assign(state, { uri: `${server.url}/${basename(path)}` });
}

itWithGit('reads a branch, a tag or a commit, and never mixes them', async () => {
  const { path, git, commit, first } = gitRepository(
    { 'a.yml': 'from: one', 'application.yml': 'from: one' },
    { branch: 'master' },
  );
  git('tag', '--annotate', '--message=v1', 'v1');
  const second = commit({ 'a.yml': 'from: two', 'application.yml': 'from: two' });
  git('checkout', '-b', 'feature/x');
  commit({ 'a.yml': 'from: three', 'application.yml': 'from: three' });
  const { get, values } = await serveConfig(new GitRepository({ uri: `file://${path}` }));
  const expected = Object.entries({
    '': 'two',
    '/v1': 'one',
    [`/${first.slice(0, 8)}`]: 'one',
    '/feature(_)x': 'three',
    '/master': 'two',
  });
  const asked = Array.from({ length: 40 }, (_, turn) => expected[turn % expected.length]);
  expect(await Promise.all(asked.map(([label]) => values(`/a/dev${label}`)))).toEqual(
    asked.map(([, value]) => [value, value]),
  );
  expect((await get('/a/dev')).json).toMatchObject({
    version: second,
    propertySources: [{ name: `file://${path}/a.yml` }, {}],
  });
  expect((await get('/a/dev/v1')).json.version).toBe(first);
  expect(await values('/a/dev/master,v1')).toEqual(['one', 'one', 'two', 'two']);

  git('branch', '--delete', 'master');
  for (const label of ['master', 'none', 'abcdef12', 'v1~0']) expect((await get(`/a/dev/${label}`)).status).toBe(404);
});

itWithGit('shows a commit at the next request, or after the refresh interval', async () => {
  const { path, commit } = gitRepository({ 'a.yml': 'from: one' });
  const clock = new FakeClock();
  const servers = await Promise.all(
    [0, 10_000, -1].map((refreshIntervalMs) => serveConfig(new GitRepository({ uri: path, refreshIntervalMs, clock }))),
  );
  const seen = async () => (await Promise.all(servers.map(({ values }) => values('/a/dev')))).flat();
  commit({ 'a.yml': 'from: two' });
  expect(await seen()).toEqual(['two', 'one', 'one']);
  clock.advance(10_000);
  expect(await seen()).toEqual(['two', 'two', 'one']);
});

itWithGit('searches paths, and follows links only within the commit', async () => {
  const outside = folderWith({ 'secret.yml': 'from: TOP' });
  const repository = gitRepository(selfNamed('a.yml', 'a/application.yml', 'team-1/a.yml', 'team-2/a.yml', 'b/a.yml'));
  const links = {
    'alias.yml': 'b/a.yml',
    'team-3': 'b',
    'abs.yml': join(outside, 'secret.yml'),
    up: `../${basename(outside)}`,
    'loop.yml': 'loop.yml',
  };
  for (const [link, target] of Object.entries(links)) symlinkSync(target, join(repository.path, link));
  repository.commit();
  const logger = recordingLogger();
  const { get, values } = await serveConfig(
    new GitRepository({ uri: repository.path, searchPaths: ['{application}', '/team-*/'], logger }),
  );
  expect(await values('/a/dev')).toEqual(['b/a.yml', 'team-2/a.yml', 'team-1/a.yml', 'a/application.yml', 'a.yml']);
  expect(await values('/alias,abs,loop,up,secret/dev')).toEqual(['b/a.yml']);
  expect(
    logger
      .said('warn')
      .map((line) => line.split(' is not served')[0])
      .sort(),
  ).toEqual(['"abs.yml"', '"up"']);
  for (const path of ['abs.yml', 'up/secret.yml', '.git/config', 'HEAD'])
    expect((await get(`/x/y/main/${path}`)).status).toBe(404);
  const marker = join(outside, 'ran');
  for (const label of [`--upload-pack=touch ${marker}`, `--output=${marker}`, `$(touch ${marker})`, 'main@{1}']) {
    expect((await get(`/a/dev/${encodeURIComponent(label)}`)).status).toBe(400);
  }
  for (const label of ['main:a.yml', "a'&touch ran&'"])
    expect((await get(`/a/dev/${encodeURIComponent(label)}`)).status).toBe(404);
  expect(existsSync(marker)).toBe(false);
});

itWithGit('finds master by the label main, and by HEAD the branch that the remote has checked out', async () => {
  const repository = gitRepository(
    { "r&d's:a.yml": 'from: master' },
    { branch: 'master', path: join(folderWith(), 'my repo') },
  );
  const { values } = await serveConfig(new GitRepository({ uri: `file:${repository.path.replace(' ', '%20')}` }));
  const at = (label: string) => values(`/r&d's:a/dev/${label}`);
  expect([await at('main'), await at('HEAD')]).toEqual([['master'], ['master']]);
  repository.git('checkout', '-b', "o'b&c");
  repository.commit({ "r&d's:a.yml": 'from: other' });
  expect([await at('main'), await at('HEAD'), await at("o'b&c")]).toEqual([['master'], ['other'], ['other']]);
  repository.git('symbolic-ref', 'HEAD', 'refs/heads/unborn');
  repository.git('branch', 'later', 'master');
  expect(await at('later')).toEqual(['master']);
});

itWithGit("serves another user's repository, and runs nothing that its configuration names", async () => {
  const repository = gitRepository({ 'a.yml': 'from: volume' });
  const marker = join(folderWith(), 'ran');
  for (const key of [
    'core.fsmonitor',
    'uploadpack.packObjectsHook',
    'core.alternateRefsCommand',
    'remote.origin.uploadpack',
  ])
    repository.git('config', key, `touch ${marker}`);
  // Only root could change the owner, and git has this in its place.
  process.env.GIT_TEST_ASSUME_DIFFERENT_OWNER = '1';
  defer(() => void delete process.env.GIT_TEST_ASSUME_DIFFERENT_OWNER);
  const { values } = await serveConfig(new GitRepository({ uri: repository.path }));
  expect([await values('/a/dev'), existsSync(marker)]).toEqual([['volume'], false]);
});

for (const mode of ['down', 'frozen']) {
  itWithGit(
    `serves the last state while the remote is ${mode}, says so, and keeps its password to itself`,
    async () => {
      const { path, commit } = gitRepository({ 'a.yml': 'from: one', 'b.yml': 'from: unread' });
      const host = await hostOverHttp(path, 'ci:hunter2/@$(x)');
      const logger = recordingLogger();
      const uri = host.uri.replace('//', '//ci:hunter2/@$(x)@');
      const { get, values, repository } = await serveConfig(new GitRepository({ uri, logger, timeoutMs: 1_500 }));
      expect((await get('/a/dev')).json.propertySources[0].name).toBe(`${host.uri}/a.yml`);
      host.mode = mode;
      commit({ 'a.yml': 'from: two' });
      expect([await values('/a/dev'), await values('/b/dev')]).toEqual([['one'], ['unread']]);
      await eventually(async () => expect(await repository.health()).toMatchObject([{ state: 'stale' }]));
      host.mode = 'up';
      await eventually(async () => expect(await values('/a/dev')).toEqual(['two']));
      expect(await repository.health()).toMatchObject([{ state: 'up' }]);
      expect(logger.said('warn')).toContainEqual(expect.stringContaining('cannot be fetched'));
      expect(JSON.stringify(logger.lines)).not.toContain('hunter2');
    },
  );
}

itWithGit('shares one fetch among requests that come together', async () => {
  const host = await hostOverHttp(gitRepository(selfNamed('a.yml')).path, 'ci:x');
  const { repository } = await serveConfig(new GitRepository({ uri: host.uri, username: 'ci', password: 'x' }));
  await Promise.all(Array.from({ length: 50 }, () => repository.environment({ apps: ['a'], profiles: ['dev'] })));
  // One at the start, one for the first request, and one for those that came during it.
  expect(host.fetches).toBe(3);
});

itWithGit(
  'starts from its base folder while the remote is gone, and leaves the rest of that folder alone',
  async () => {
    const { path } = gitRepository(selfNamed('a.yml'));
    const baseDir = folderWith({ 'mine.txt': '' });
    await (
      await serveConfig(new GitRepository({ uri: path, baseDir }))
    ).repository.stop!();
    renameSync(path, join(folderWith(), 'moved'));
    expect(await (await serveConfig(new GitRepository({ uri: path, baseDir }))).values('/a/dev')).toEqual(['a.yml']);
    expect(readdirSync(baseDir)).toContain('mine.txt');
    await expect(serveConfig(new GitRepository({ uri: path }))).rejects.toThrow('cannot be fetched');
  },
);

itWithGit('answers from the repository whose pattern matches, or not at all', async () => {
  const repositoryOf = (from: string) =>
    new GitRepository({ uri: gitRepository({ 'application.yml': `from: ${from}` }).path });
  const host = await hostOverHttp(gitRepository({}).path, 'ci:right');
  const { get, values } = await serveConfig(
    new PatternRepository(
      [
        {
          patterns: ['pay*'],
          repository: new GitRepository({ uri: host.uri, username: 'ci', password: 'wrong-hunter2' }),
        },
        { patterns: ['orders', '*/stag*'], repository: repositoryOf('team') },
      ],
      repositoryOf('default'),
    ),
  );
  expect(await Promise.all(['/orders/dev', '/a/dev,staging', '/orders2/dev'].map((path) => values(path)))).toEqual([
    ['team'],
    ['team'],
    ['default'],
  ]);
  expect(await get('/payments/staging')).toMatchObject({
    status: 503,
    text: expect.stringMatching(/^(?!.*hunter2).*Authentication failed/),
  });
});

itWithGit('fills placeholders in the URI', async () => {
  const root = folderWith();
  gitRepository(selfNamed('application.yml'), { path: join(root, 'team/orders') });
  const { get, values } = await serveConfig(new GitRepository({ uri: `file://${root}/{application}` }));
  expect(await values('/team(_)orders/dev')).toEqual(['application.yml']);
  expect((await get('/none/dev')).status).toBe(404);
});

itWithGit('reads a shallow clone, with the branches that it only tracks', async () => {
  const { path, git, commit } = gitRepository({ 'a.yml': 'from: one' });
  git('branch', 'old');
  commit({ 'a.yml': 'from: two' });
  const clone = join(folderWith(), 'clone');
  git('clone', '--depth=1', '--no-single-branch', `file://${path}`, clone);
  const { values } = await serveConfig(new GitRepository({ uri: clone }));
  expect([await values('/a/dev'), await values('/a/dev/old')]).toEqual([['two'], ['one']]);
});

itWithGit('builds its copy again when that is damaged', async () => {
  const { path, commit } = gitRepository({ 'a.yml': 'from: one' });
  const baseDir = folderWith();
  const { values } = await serveConfig(new GitRepository({ uri: path, baseDir }));
  const copy = join(baseDir, readdirSync(baseDir)[0]);
  writeFiles(copy, { 'refs/heads/main.lock': '' });
  commit({ 'a.yml': 'from: two' });
  expect(await values('/a/dev')).toEqual(['two']);
  rmSync(join(copy, 'objects/pack'), { recursive: true });
  commit({ 'a.yml': 'from: three' });
  expect(await values('/a/dev')).toEqual(['three']);
});
