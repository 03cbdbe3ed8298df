import { createHash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { option, type Resolved } from '@rollcall/core/options';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Warn } from '../file-tree';
import { REFRESH_OPTIONS, Refresher } from '../refresher';
import type { Remote } from '../remote';
import { WorkFolder } from '../work-folder';
import { git, GIT_ACCESS_OPTIONS, gitFetch, REMOTE_HEAD } from './git-command';
import { GitTree, type Listing, parseListing } from './git-tree';

const COMMIT_ID = /^[\da-f]{4,64}$/i;
/** What git says when a cleaner of old files, or a kill during a fetch, has spoilt the copy. */
const DAMAGE =
  /bad object|\.lock': File exists|is corrupt|did not send all necessary objects|not a git repository: '.*rollcall-/;
const MAX_PROCESSES = 4;

export const MIRROR_OPTIONS = {
  /** Keeps the copy across restarts, so that the server can start while the remote is down. Default: a temporary folder. */
  baseDir: option.text({ key: 'basedir' }),
  ...REFRESH_OPTIONS,
  ...GIT_ACCESS_OPTIONS,
};

type MirrorOptions = Resolved<typeof MIRROR_OPTIONS>;

interface Refs {
  readonly digest: string;
  /** Commits by `refs/heads/<name>` and `refs/tags/<name>`. */
  readonly commits: ReadonlyMap<string, string>;
  readonly changedAtMs: number;
}

/** A bare copy of one remote. It has no checkout: each request reads one commit, whatever is fetched meanwhile. */
export class GitMirror {
  readonly refresher: Refresher<Refs>;
  readonly #remote: Remote;
  readonly #options: MirrorOptions;
  readonly #folder: WorkFolder;
  readonly #stopping = new AbortController();
  readonly #inTurn = pLimit(MAX_PROCESSES);
  readonly #listings = new LRUCache<string, Listing>({
    max: 64,
    maxSize: 500_000,
    sizeCalculation: ({ size }) => size + 1,
    ignoreFetchAbort: true,
    fetchMethod: async (commit) => parseListing(await this.#git('ls-tree', '-r', '-t', '-l', '-z', commit)),
  });
  readonly #blobs = new LRUCache<string, Buffer>({
    max: 10_000,
    maxSize: 16 * 1024 * 1024,
    sizeCalculation: ({ length }) => length + 1,
    ignoreFetchAbort: true,
    fetchMethod: (id) => this.#git('cat-file', 'blob', id),
  });
  #refs: Refs | undefined;

  constructor(remote: Remote, options: MirrorOptions) {
    this.#remote = remote;
    this.#options = options;
    this.#folder = new WorkFolder(remote.url, options.baseDir);
    setMaxListeners(0, this.#stopping.signal);
    const recover = async (): Promise<Refs | undefined> => {
      const refs = await this.#readRefs();
      return refs.commits.size > 0 ? refs : undefined;
    };
    this.refresher = new Refresher(remote, { fetch: this.#fetch.bind(this), recover }, options);
  }

  /** The commit of the first of these labels that exists. */
  async checkOut(labels: readonly string[], warn: Warn): Promise<{ label: string; commit: string; tree: GitTree }> {
    const { commits, changedAtMs } = await this.refresher.current();
    for (const label of labels) {
      const commit = lookUp(commits, label) ?? (await this.#findCommit(label));
      if (commit === undefined) continue;
      const listing = await this.#listings.forceFetch(commit);
      const blob = (id: string): Promise<Buffer> => this.#blobs.forceFetch(id);
      const tree = new GitTree(`${this.#remote.label}/`, warn, { listing, modifiedAtMs: changedAtMs, blob });
      return { label, commit, tree };
    }
    const wanted = labels.map(quote).join(' or ');
    throw new RollcallError('NOT_FOUND', `${this.#remote.label} has no branch, tag or commit ${wanted}.`);
  }

  /** Whether any of these labels was, or may have been, there at the last fetch. */
  has(labels: readonly string[]): boolean {
    return labels.some((label) => COMMIT_ID.test(label) || (this.#refs && lookUp(this.#refs.commits, label)));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.refresher.idle();
    await this.#folder.close({ discard: !this.refresher.hasState });
  }

  async #findCommit(label: string): Promise<string | undefined> {
    if (!COMMIT_ID.test(label)) return undefined;
    if (this.#listings.has(label)) return label;
    const output = await this.#git('rev-parse', '--verify', '--quiet', `${label}^{commit}`).catch(() => undefined);
    return output?.toString().trim();
  }

  async #fetch(): Promise<Refs> {
    try {
      return await this.#update();
    } catch (error) {
      if (!DAMAGE.test(messageOf(error))) throw error;
      await this.#folder.close({ discard: true });
      return this.#update();
    }
  }

  async #update(): Promise<Refs> {
    const { signal } = this.#stopping;
    signal.throwIfAborted();
    const folder = await this.#folder.open();
    if (!existsSync(join(folder, 'HEAD'))) await this.#git('init', '--quiet', '--bare', '--template=');
    await gitFetch(folder, this.#remote, this.#options, signal);
    return this.#readRefs();
  }

  async #readRefs(): Promise<Refs> {
    const text = (await this.#git('for-each-ref', '--format=%(refname) %(objectname) %(*objectname)')).toString();
    const digest = createHash('sha256').update(text).digest('base64');
    if (this.#refs?.digest === digest) return this.#refs;
    const rows = text.matchAll(/^(\S+) (\w+) (\w*)$/gm);
    const commits = new Map(Array.from(rows, ([, name = '', id = '', tagged = '']) => [name, tagged || id]));
    return (this.#refs = { digest, commits, changedAtMs: this.#options.clock.wallMs() });
  }

  #git(...args: string[]): Promise<Buffer> {
    return this.#inTurn(async () => {
      this.#stopping.signal.throwIfAborted();
      return git(await this.#folder.open(), args, this.#stopping.signal);
    });
  }
}

function lookUp(commits: Refs['commits'], label: string): string | undefined {
  if (label === 'HEAD') return commits.get(REMOTE_HEAD);
  const branch = label.replace(/^origin\//, '');
  // The last is for a remote that is itself a clone.
  const names = [
    `refs/heads/${label}`,
    `refs/tags/${label}`,
    label,
    `refs/heads/${branch}`,
    `refs/remotes/origin/${branch}`,
  ];
  return names.map((name) => commits.get(name)).find(Boolean);
}
