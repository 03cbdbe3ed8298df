import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { node, Program, ROOT } from '@rollcall/testing/processes';

export async function succeeded(program: Program): Promise<string> {
  if ((await program.exited) === 0) return program.stdout;
  throw new Error(`${program.child.spawnargs.join(' ')} failed:\n${program.stdout}${program.stderr}`);
}

export function isInHistory(commit: string): boolean {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status === 0;
}

/** A built copy of the repository: today's, or a release's. */
export class Tree {
  constructor(readonly root: string) {}

  /** Builds a commit in a temporary folder, with the dependencies of its own lock file. */
  static async builtFrom(commit: string): Promise<Tree> {
    const cwd = folderWith();
    const archive = join(folderWith(), 'release.tar');
    await succeeded(new Program('git', ['archive', '--output', archive, commit]));
    await succeeded(new Program('tar', ['-xf', archive], { cwd }));
    await succeeded(new Program('npm', ['run', 'setup'], { cwd, env: { npm_config_prefer_offline: 'true' } }));
    // One compiler for all projects, with no checks, takes a fraction of the time of `npm run build`.
    await succeeded(node(['node_modules/typescript/bin/tsc', '--build', '--noCheck'], { cwd }));
    await succeeded(node(['apps/dashboard/bundle.js'], { cwd }));
    return new Tree(cwd);
  }

  path(...parts: string[]): string {
    return join(this.root, ...parts);
  }

  read(file: string): string {
    return readFileSync(this.path(file), 'utf8');
  }

  rollcall(...args: string[]): Program {
    return node([this.path('bin/rollcall.js'), ...args], { cwd: folderWith() });
  }

  registry(...args: string[]) {
    return listening('registry', this.rollcall('registry', '--port=0', ...args));
  }

  gateway(registry: string, ...args: string[]) {
    return listening(
      'gateway',
      this.rollcall('gateway', '--port=0', '--admin-port=0', '--registry', registry, ...args),
    );
  }

  configServer(...args: string[]) {
    return listening('configserver', this.rollcall('config-server', '--port=0', ...args));
  }

  service(name: string, registry: string, ...args: string[]) {
    return runService(name, this.path('apps', name, 'dist/main.js'), registry, ...args);
  }

  /** A user's project, which has this tree's packages installed. It starts as a copy of the folder `from`. */
  project(files: Record<string, string>, from?: string): string {
    const folder = folderWith(files);
    if (from) cpSync(from, folder, { recursive: true });
    symlinkSync(this.path('node_modules'), join(folder, 'node_modules'), 'junction');
    return folder;
  }
}

export function runService(name: string, script: string, registry: string, ...args: string[]) {
  const settings = [`--eureka.client.service-url.defaultZone=${registry}`, ...args];
  return listening(name, node([script, ...settings], { cwd: folderWith() }));
}

async function listening(name: string, program: Program) {
  return Object.assign(program, { url: await program.listening(name) });
}
