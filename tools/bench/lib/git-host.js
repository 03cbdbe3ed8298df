import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort, launch, SCRATCH, until } from './processes.js';

const IDENTITY = ['-c', 'user.name=Bench', '-c', 'user.email=bench@localhost', '-c', 'commit.gpgSign=false'];

/** Git's own daemon, serving a repository with these files. */
export async function serveGit(files, options) {
  const path = mkdtempSync(join(SCRATCH, 'git-'));
  const git = (...args) => execFileSync('git', [...IDENTITY, ...args], { cwd: path, stdio: 'pipe' });
  const push = (changes) => {
    for (const [name, text] of Object.entries(changes)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), text);
    }
    git('add', '--all');
    git('commit', '--quiet', '--message=Change');
  };
  git('init', '--initial-branch=main');
  push(files);
  const port = await freePort();
  // `git daemon` would run it as a child, which signals to ours would miss.
  const daemon = join(git('--exec-path').toString().trim(), 'git-daemon');
  const args = ['--verbose', '--export-all', '--listen=127.0.0.1', `--port=${port}`, path];
  const host = launch([daemon, ...args], options);
  await until(() => host.output().includes('Ready'), 'the git host');
  return { ...host, uri: `git://127.0.0.1:${port}${path}`, push };
}
