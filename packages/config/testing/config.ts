import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { itWith } from '@rollcall/testing/processes';
import { call, type Call, serve } from '@rollcall/testing/sockets';
import { type ConfigApiOptions, createConfigApi, type Repository } from '../src';

export const itWithGit = itWith('git');
export const itWithSvn = itWith('svn');

/** `null` removes a file. */
export function writeFiles(folder: string, files: Record<string, string | Buffer | null>): void {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    if (content === null) rmSync(join(folder, name));
    else writeFileSync(join(folder, name), content);
  }
}

/** A real repository with these files as its first commit. */
export function gitRepository(
  files: Record<string, string | Buffer>,
  { branch = 'main', path = folderWith(), hash = 'sha1' } = {},
) {
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgSign=false'];
  const git = (...args: string[]) =>
    execFileSync('git', [...identity, ...args], { cwd: path, stdio: 'pipe' })
      .toString()
      .trim();
  const commit = (changes: Parameters<typeof writeFiles>[1] = {}) => {
    writeFiles(path, changes);
    git('add', '--all');
    git('commit', '--allow-empty', '--message=Change');
    return git('rev-parse', 'HEAD');
  };
  mkdirSync(path, { recursive: true });
  git('init', `--initial-branch=${branch}`, `--object-format=${hash}`);
  return { path, git, commit, first: commit(files) };
}

/** A config server in this process, on a real socket. */
export async function serveConfig(
  repository: Repository,
  { port, ...options }: Partial<ConfigApiOptions> & { port?: number } = {},
) {
  defer(() => repository.stop?.());
  await repository.start?.();
  const server = await serve(createConfigApi({ ...options, repository }), { port });
  const get = (path: string, request?: Call) => call(server.url + path, request);
  /** The value of a key in each source that has it, highest priority first. */
  const values = async (path: string, key = 'from', request?: Call) => {
    const reply = await get(path, request);
    expect(reply).toMatchObject({ status: 200 });
    return reply.json.propertySources.flatMap(({ source }) => source[key] ?? []);
  };
  return { ...server, get, values, repository };
}

/** Files that each say which one they are. */
export function selfNamed(...names: string[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, `from: ${name}\n`]));
}

/** A stand-in for Vault's KV engine at `secret/`, for tests that run without one. Its only namespace is `team`. */
export async function serveVault(secrets: Record<string, object>, { kvVersion = 1, token = 'vault-token' } = {}) {
  const requests: { url: string; namespace?: string | string[] }[] = [];
  const server = await serve((request, response) => {
    const answer = (status: number, body: object) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    const path = decodeURIComponent(request.url!);
    requests.push({ url: path, namespace: request.headers['x-vault-namespace'] });
    if (path.startsWith('/v1/sys/health')) return answer(200, { initialized: true, sealed: false });
    if ((request.headers['x-vault-namespace'] ?? 'team') !== 'team')
      return answer(404, { errors: ['namespace not found'] });
    if (request.headers['x-vault-token'] !== token) return answer(403, { errors: ['permission denied'] });
    if (path === '/v1/auth/token/renew-self')
      return answer(200, { auth: { client_token: token, lease_duration: 3_600 } });
    if (!path.startsWith('/v1/secret/')) return answer(404, { errors: [`no handler for route "${path.slice(4)}".`] });
    const prefix = kvVersion === 2 ? '/v1/secret/data/' : '/v1/secret/';
    if (!path.startsWith(prefix))
      return answer(404, { warnings: ['Invalid path for a versioned K/V secrets engine.'] });
    const data = secrets[path.slice(prefix.length)];
    if (!data) return answer(404, { errors: [] });
    answer(200, {
      lease_duration: 0,
      renewable: false,
      data: kvVersion === 2 ? { data, metadata: { version: 1 } } : data,
    });
  });
  return { ...server, requests };
}
