import { spawnSync } from 'node:child_process';
import { folderWith } from './files';
import { Program } from './processes';
import { freePort } from './sockets';

/** `it`, for a test that needs redis-server. Without one it is skipped aloud, except in CI, where it fails. */
export function itWithRedis(name: string, test: () => Promise<void>): void {
  const isSkipped = spawnSync('redis-server', ['--version']).error && process.env.CI !== 'true';
  if (isSkipped) process.stderr.write(`SKIPPED, as redis-server is not installed: ${name}\n`);
  (isSkipped ? it.skip : it)(name, test);
}

export async function runRedis(given?: number) {
  const port = given ?? (await freePort());
  const program = new Program('redis-server', [
    '--bind',
    '127.0.0.1',
    '--port',
    String(port),
    '--save',
    '',
    '--dir',
    folderWith(),
  ]);
  await program.until(() => expect(program.stdout).toContain('Ready to accept connections'));
  return Object.assign(program, { port, url: `redis://127.0.0.1:${port}` });
}
