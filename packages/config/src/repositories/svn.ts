import { existsSync } from 'node:fs';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { DirectoryTree } from './directory-tree';
import { FileRepository } from './file-repository';
import { type Location, searchLocations } from './locations';
import type { Progress } from './progress';
import { fetchAtStart, REFRESH_OPTIONS, Refresher } from './refresher';
import { parseRemote, type Remote, REMOTE_OPTIONS } from './remote';
import type { Query, Repository, RepositoryHealth } from './repository';
import { runProgram } from './run-program';
import { WorkFolder } from './work-folder';

/** Far longer than a request takes to read an export that has been replaced. */
const KEEP_REPLACED_MS = 60_000;

export const SVN_OPTIONS = {
  /** A folder, which is also looked for under `branches` and `tags`. */
  defaultLabel: option.text({ default: 'trunk', key: 'default-label' }),
  /** Folders within the label besides its root; the last wins. They take placeholders and `*`. */
  searchPaths: option.list({ default: [], key: 'search-paths' }),
  /** Keeps the copy across restarts. Default: a temporary folder. */
  baseDir: option.text({ key: 'basedir' }),
  /** For health. */
  name: option.text({ default: 'svn' }),
  ...REMOTE_OPTIONS,
  ...REFRESH_OPTIONS,
};

export interface SvnOptions extends OptionsOf<typeof SVN_OPTIONS> {}

/** Subversion. Each revision is exported whole to a folder of its own, so nothing from a request ever reaches `svn`. */
export class SvnRepository extends FileRepository implements Repository {
  readonly #options: Resolved<typeof SVN_OPTIONS>;
  readonly #remote: Remote;
  readonly #folder: WorkFolder;
  readonly #refresher: Refresher<{ revision: string; path: string }>;
  readonly #stopping = new AbortController();
  #latest: { path: string; tree: DirectoryTree } | undefined;

  constructor(given: SvnOptions) {
    const options = resolveOptions('A Subversion repository', SVN_OPTIONS, given);
    super(options.logger);
    this.#options = options;
    this.#remote = parseRemote(options);
    this.#folder = new WorkFolder(this.#remote.url, options.baseDir, () => {
      this.#refresher.expire();
    });
    const recover = async () => (await this.#exports()).at(-1);
    this.#refresher = new Refresher(this.#remote, { fetch: this.#fetch.bind(this), recover }, options);
  }

  start(): Promise<void> {
    return fetchAtStart(this.#refresher.current(), this.#remote);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#refresher.idle();
    await this.#folder.close();
  }

  refresh(options: { isForced: boolean }): Promise<void> {
    return this.#refresher.refresh(options);
  }

  get revision(): string | undefined {
    return this.#refresher.isStale ? undefined : (this.#refresher.state?.revision ?? '');
  }

  async health(): Promise<RepositoryHealth[]> {
    return [await this.#refresher.health(this.#options.name)];
  }

  /** @internal */
  protected async locationsFor(query: Query): Promise<{ version: string; locations: Location[] }> {
    const { defaultLabel, searchPaths } = this.#options;
    const { revision, tree } = await this.#checkOut(query.marks?.of(this.#options.name));
    const label = query.label ?? defaultLabel;
    // A URI that leads straight to the settings has no trunk under it.
    const top = query.label === undefined && ['trunk', '/'].includes(label) ? [''] : [];
    for (const root of [label, `branches/${label}`, `tags/${label}`, ...top].filter((each) => !each.endsWith('/'))) {
      if (!(await tree.isFolder(root))) continue;
      // Any folder can be named as a label, and so can that of another app.
      const isPlain = label === defaultLabel || /^(branches|tags)\/[^/]+$/.test(root);
      query.scope?.requireSafeTemplates(['{label}', ...searchPaths], { ...query, label: isPlain ? undefined : label });
      return { version: revision, locations: await searchLocations(tree, searchPaths, { ...query, label }, root) };
    }
    throw new RollcallError('NOT_FOUND', `${this.#remote.label} has no folder, branch or tag ${quote(label)}.`);
  }

  async #checkOut(progress: Progress | undefined): Promise<{ revision: string; tree: DirectoryTree }> {
    const current = await this.#refresher.current();
    const isBehind = progress?.seen.some((seen) => Number(seen) > Number(current.revision));
    const { revision, path } = progress && isBehind ? await this.#refresher.confirmed(progress) : current;
    progress?.served(revision, this.#refresher);
    if (this.#latest?.path !== path)
      this.#latest = { path, tree: new DirectoryTree(path, `${this.#remote.label}/`, this.warn, true) };
    return { revision, tree: this.#latest.tree };
  }

  async #fetch(): Promise<{ revision: string; path: string }> {
    this.#stopping.signal.throwIfAborted();
    const { url } = this.#remote;
    const revision = (await this.#svn('info', '--show-item=last-changed-revision', '--', `${url}@HEAD`))
      .toString()
      .trim();
    if (!/^\d+$/.test(revision)) throw new Error('svn gave no revision');
    const folder = await this.#folder.open();
    const path = join(folder, revision);
    if (!existsSync(path)) {
      const partial = join(folder, 'partial');
      await rm(partial, { recursive: true, force: true });
      // Externals can name any other repository or path.
      await this.#svn('export', '--ignore-externals', `--revision=${revision}`, '--', `${url}@HEAD`, `${partial}@`);
      await rename(partial, path);
    }
    const exports = await this.#exports();
    for (const [index, old] of exports.entries()) {
      const replacedAtMs = exports[index + 1]?.madeAtMs ?? Infinity;
      if (old.path !== path && Date.now() - replacedAtMs > KEEP_REPLACED_MS)
        await rm(old.path, { recursive: true, force: true });
    }
    return { revision, path };
  }

  /** Oldest first. */
  async #exports(): Promise<{ revision: string; path: string; madeAtMs: number }[]> {
    const folder = await this.#folder.open();
    const found = (await readdir(folder))
      .filter((name) => /^\d+$/.test(name))
      .map(async (revision) => ({
        revision,
        path: join(folder, revision),
        madeAtMs: (await stat(join(folder, revision))).ctimeMs,
      }));
    return (await Promise.all(found)).sort((a, b) => a.madeAtMs - b.madeAtMs);
  }

  #svn(...args: string[]): Promise<Buffer> {
    const { username, password } = this.#remote;
    const credentials = [
      ...(username === undefined ? [] : [`--username=${username}`]),
      ...(password === undefined ? [] : ['--password-from-stdin']),
    ];
    return runProgram('svn', ['--non-interactive', '--no-auth-cache', ...credentials, ...args], {
      // Without a UTF-8 locale, one file with an accent in its name fails the export.
      env: process.platform === 'linux' ? { ...process.env, LC_ALL: 'C.UTF-8' } : process.env,
      input: password && `${password}\n`,
      silenceMs: this.#options.timeoutMs,
      signal: this.#stopping.signal,
    });
  }
}
