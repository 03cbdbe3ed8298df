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
import type { Progress } from '../progress';
import { REFRESH_OPTIONS, Refresher } from '../refresher';
import type { Remote } from '../remote';
import { WorkFolder } from '../work-folder';
import { GitBlobs } from './git-blobs';
import { git, GIT_ACCESS_OPTIONS, gitFetch, gitInit, type ObjectFormat, REMOTE_HEAD } from './git-command';
import { GitTree, parseListing } from './git-tree';
import { Housekeeper } from './housekeeper';

const COMMIT_ID = /^[\da-f]{4,64}$/i;
/** What git says when a cleaner of old files, or a kill during a fetch, has spoilt the copy. */
const DAMAGE =
  /bad object|\.lock': File exists|is corrupt|did not send all necessary objects|not a git repository: '.*rollcall-/;
const OTHER_FORMAT = /mismatched algorithms: client \w+; server (sha1|sha256)/;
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
  readonly #warn: Warn;
  readonly #housekeeper: Housekeeper;
  readonly #blobs = new GitBlobs((input) => this.#git(['cat-file', '--batch'], input));
  readonly #trees = new LRUCache<string, GitTree>({
    max: 64,
    maxSize: 500_000,
    sizeCalculation: ({ size }) => size + 1,
    ignoreFetchAbort: true,
    fetchMethod: (commit) => this.#readTree(commit),
  });
  /** By two commits with a space between. */
  readonly #isAncestor = new LRUCache<string, boolean>({
    max: 1_000,
    ignoreFetchAbort: true,
    fetchMethod: (pair) =>
      this.#git(['merge-base', '--is-ancestor', ...pair.split(' ')]).then(
        () => true,
        () => false,
      ),
  });
  /** A copy has its remote's, which only a fetch tells. */
  #format: ObjectFormat = 'sha1';
  #refs: Refs | undefined;

  constructor(remote: Remote, options: MirrorOptions, warn: Warn) {
    this.#remote = remote;
    this.#options = options;
    this.#warn = warn;
    this.#housekeeper = new Housekeeper(options.logger);
    this.#folder = new WorkFolder(remote.url, options.baseDir, () => {
      this.refresher.expire();
    });
    setMaxListeners(0, this.#stopping.signal);
    const recover = async (): Promise<Refs | undefined> => {
      const refs = await this.#readRefs();
      return refs.commits.size > 0 ? refs : undefined;
    };
    this.refresher = new Refresher(remote, { fetch: this.#fetch.bind(this), recover }, options);
  }

  /** The commit of the first of these labels that exists. `progress` is the caller's, with the first label. */
  async checkOut(
    labels: readonly string[],
    progress: Progress | undefined,
  ): Promise<{ label: string; commit: string; tree: GitTree }> {
    let found = await this.#find(labels, await this.refresher.current());
    if (progress && !(await this.#follows(found.commit, progress))) {
      // Only the remote can tell whether the branch was reset or this copy is behind.
      found = await this.#find(labels, await this.refresher.confirmed(progress));
    }
    progress?.served(found.commit, this.refresher);
    return { ...found, tree: await this.#trees.forceFetch(found.commit) };
  }

  /** Whether any of these labels was, or may have been, there at the last fetch. */
  has(labels: readonly string[]): boolean {
    return labels.some((label) => COMMIT_ID.test(label) || (this.#refs && lookUp(this.#refs.commits, label)));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.refresher.idle();
    await this.#housekeeper.stop();
    if (!this.refresher.hasState) await this.#folder.empty();
    await this.#folder.close();
  }

  async #find(labels: readonly string[], { commits }: Refs): Promise<{ label: string; commit: string }> {
    for (const label of labels) {
      const commit = lookUp(commits, label) ?? (await this.#findCommit(label));
      if (commit !== undefined) return { label, commit };
    }
    const wanted = labels.map(quote).join(' or ');
    throw new RollcallError('NOT_FOUND', `${this.#remote.label} has no branch, tag or commit ${wanted}.`);
  }

  async #findCommit(label: string): Promise<string | undefined> {
    if (!COMMIT_ID.test(label)) return undefined;
    if (this.#trees.has(label)) return label;
    const output = await this.#git(['rev-parse', '--verify', '--quiet', `${label}^{commit}`]).catch(() => undefined);
    return output?.toString().trim();
  }

  /** Whether a caller that has seen these commits would not go back with this one. */
  async #follows(commit: string, { seen, seenAtMs }: Progress): Promise<boolean> {
    const ids = seen.filter((each) => COMMIT_ID.test(each));
    if (ids.length === 0 || ids.includes(commit)) return true;
    // A later commit that was fetched earlier has been reset away since.
    if (this.refresher.fetchedAtMs < seenAtMs) return false;
    return (await Promise.all(ids.map((id) => this.#isAncestor.forceFetch(`${id} ${commit}`)))).includes(true);
  }

  async #readTree(commit: string): Promise<GitTree> {
    const listing = parseListing(await this.#git(['ls-tree', '-r', '-t', '-l', '-z', commit]));
    const modifiedAtMs = (): number => this.#refs?.changedAtMs ?? 0;
    return new GitTree(`${this.#remote.label}/`, this.#warn, { listing, modifiedAtMs, blobs: this.#blobs });
  }

  async #fetch(): Promise<Refs> {
    try {
      return await this.#update();
    } catch (error) {
      const format = OTHER_FORMAT.exec(messageOf(error))?.[1] as ObjectFormat | undefined;
      if (!format && !DAMAGE.test(messageOf(error))) throw error;
      this.#format = format ?? this.#format;
      await this.#housekeeper.stop();
      await this.#folder.empty();
      return this.#update();
    }
  }

  async #update(): Promise<Refs> {
    const { signal } = this.#stopping;
    signal.throwIfAborted();
    const folder = await this.#folder.open();
    if (!existsSync(join(folder, 'HEAD'))) await gitInit(folder, this.#format, signal);
    await gitFetch(folder, this.#remote, this.#options, signal);
    const before = this.#refs;
    const refs = await this.#readRefs();
    if (refs !== before) this.#housekeeper.begin(folder);
    return refs;
  }

  async #readRefs(): Promise<Refs> {
    const text = (await this.#git(['for-each-ref', '--format=%(refname) %(objectname) %(*objectname)'])).toString();
    const digest = createHash('sha256').update(text).digest('base64');
    if (this.#refs?.digest === digest) return this.#refs;
    const rows = text.matchAll(/^(\S+) (\w+) (\w*)$/gm);
    const commits = new Map(Array.from(rows, ([, name = '', id = '', tagged = '']) => [name, tagged || id]));
    return (this.#refs = { digest, commits, changedAtMs: this.#options.clock.wallMs() });
  }

  #git(args: readonly string[], input?: string): Promise<Buffer> {
    return this.#inTurn(async () => {
      this.#stopping.signal.throwIfAborted();
      return git(await this.#folder.open(), args, { input, signal: this.#stopping.signal });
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
