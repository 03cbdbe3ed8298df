import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { locate } from '@rollcall/settings/files';
import { FileRepository } from '../file-repository';
import { type Location, searchLocations } from '../locations';
import { fetchAtStart } from '../refresher';
import { parseRemote, type Remote, REMOTE_OPTIONS } from '../remote';
import { fillTemplate, isTemplate, namesApp, type Query, type Repository, type RepositoryHealth } from '../repository';
import { GitMirror, MIRROR_OPTIONS } from './git-mirror';

/** With placeholders in the URI, callers decide how many remotes there are. */
const MAX_MIRRORS = 500;
const MAX_FIRST_FETCHES = 32;
const NO_SUCH_REPOSITORY = /not found|does not appear to be a git repository|not exported|does not exist/i;

export const GIT_OPTIONS = {
  /** Default: `main`, and `master` where there is none. */
  defaultLabel: option.text({ key: 'default-label' }),
  /** False never to fall back on `master`. */
  tryMasterBranch: option.flag({ default: true, key: 'try-master-branch' }),
  /** Folders besides the root; the last wins. Like `uri` they take placeholders, and also `*` and `**`. */
  searchPaths: option.list({ default: [], key: 'search-paths' }),
  /** Fail at the start if the remote cannot be fetched. */
  cloneOnStart: option.flag({ default: false, key: 'clone-on-start' }),
  /** For health. */
  name: option.text({ default: 'git' }),
  ...REMOTE_OPTIONS,
  ...MIRROR_OPTIONS,
};

export interface GitOptions extends OptionsOf<typeof GIT_OPTIONS> {}

/** A git remote or, with `{application}`, `{profile}` or `{label}` in its URI, a family of them. */
export class GitRepository extends FileRepository implements Repository {
  readonly #options: Resolved<typeof GIT_OPTIONS>;
  readonly #remote: Remote;
  readonly #mirrors = new Map<string, GitMirror>();
  /** The one mirror of a URI that has no placeholders. */
  readonly #only: GitMirror | undefined;
  #firstFetches = 0;

  constructor(given: GitOptions) {
    const options = resolveOptions('A git repository', GIT_OPTIONS, given);
    super(options.logger);
    this.#options = options;
    const uri = options.uri.trim();
    // Spring also takes `file:relative` and `file:/absolute`, which git does not.
    this.#remote = parseRemote({ ...options, uri: /^file:(?!\/\/\/)/.test(uri) ? locate(uri, undefined) : uri });
    this.#only = isTemplate(this.#remote.url) ? undefined : new GitMirror(this.#remote, options, this.warn);
    if (this.#only) this.#mirrors.set(this.#remote.url, this.#only);
  }

  async start(): Promise<void> {
    const mirror = this.#only;
    if (!mirror) return;
    await fetchAtStart(mirror.refresher.current(), this.#remote, this.#options.cloneOnStart);
    const { defaultLabel = 'main', logger } = this.#options;
    if (mirror.refresher.hasState && !mirror.has(this.#labelsFor(undefined))) {
      logger.warn({}, `${this.#remote.label} has no ${quote(defaultLabel)}, so requests without a label will fail`);
    }
  }

  async stop(): Promise<void> {
    await Promise.all(Array.from(this.#mirrors.values(), (mirror) => mirror.stop()));
  }

  async refresh(options: { isForced: boolean }): Promise<void> {
    if (this.#only) await this.#only.refresher.refresh(options);
    // A family may have hundreds, so each is fetched when it is next read.
    else if (options.isForced) for (const { refresher } of this.#mirrors.values()) refresher.expire();
  }

  get revision(): string | undefined {
    const refresher = this.#only?.refresher;
    return !refresher || refresher.isStale ? undefined : (refresher.state?.digest ?? '');
  }

  async health(): Promise<RepositoryHealth[]> {
    const { name } = this.#options;
    if (this.#only) return [await this.#only.refresher.health(name)];
    const isAnyStale = [...this.#mirrors.values()].some(({ refresher }) => refresher.isStale);
    return [{ name, state: isAnyStale ? 'stale' : 'up' }];
  }

  #labelsFor(label: string | undefined): string[] {
    const { defaultLabel = 'main', tryMasterBranch } = this.#options;
    const wanted = label ?? defaultLabel;
    return wanted === 'main' && defaultLabel === 'main' && tryMasterBranch ? ['main', 'master'] : [wanted];
  }

  /** @internal */
  protected async locationsFor(query: Query): Promise<{ version: string; locations: Location[] }> {
    const { searchPaths } = this.#options;
    const labels = this.#labelsFor(query.label);
    const [label] = labels;
    const isDefault = label === this.#options.defaultLabel;
    query.scope?.requireSafeTemplates([this.#remote.url, ...searchPaths], {
      ...query,
      label: isDefault ? undefined : label,
    });
    const progress = query.marks?.of(`${this.#options.name}/${label ?? ''}`);
    const isUrl = this.#remote.url.includes('://');
    const encode = (name: string): string => (isUrl ? name.split('/').map(encodeURIComponent).join('/') : name);
    const found = { versions: [] as string[], locations: [] as Location[] };
    // A colon in a name must not make a relative path into the address of an SSH host.
    const template = /^[^/:]*\{[^:]*$/.test(this.#remote.url) ? `./${this.#remote.url}` : this.#remote.url;
    for (const url of fillTemplate(template, { ...query, label }, encode)) {
      const mirror = this.#only ?? (await this.#member(url));
      if (!mirror) continue;
      const { commit, tree, label: chosen } = await mirror.checkOut(labels, progress);
      found.versions.push(commit);
      const locations = await searchLocations(tree, searchPaths, { ...query, label: chosen });
      found.locations.push(...locations.map((each) => (namesApp(template) ? { ...each, isAppsOwn: true } : each)));
    }
    if (found.versions.length === 0) throw new RollcallError('NOT_FOUND', 'There is no repository for this request.');
    return { version: found.versions.join(), locations: found.locations };
  }

  /** One remote of a family. Undefined if there is no such repository. */
  async #member(url: string): Promise<GitMirror | undefined> {
    const known = this.#mirrors.get(url);
    if (known?.refresher.hasState) return known;
    if (!known && (this.#mirrors.size >= MAX_MIRRORS || this.#firstFetches >= MAX_FIRST_FETCHES)) {
      const limits = `${MAX_MIRRORS} repositories, or ${MAX_FIRST_FETCHES} new ones at once`;
      throw new RollcallError('REPOSITORY_UNREACHABLE', `The server is at its limit of ${limits}.`);
    }
    const { username, password } = this.#remote;
    const mirror = known ?? new GitMirror(parseRemote({ uri: url, username, password }), this.#options, this.warn);
    this.#mirrors.set(url, mirror);
    if (!known) this.#firstFetches++;
    try {
      await mirror.refresher.current();
      return mirror;
    } catch (error) {
      if (this.#mirrors.get(url) === mirror) this.#mirrors.delete(url);
      await mirror.stop();
      if (codeOf(error) === 'REPOSITORY_UNREACHABLE' && NO_SUCH_REPOSITORY.test(messageOf(error))) return undefined;
      throw error;
    } finally {
      if (!known) this.#firstFetches--;
    }
  }
}
