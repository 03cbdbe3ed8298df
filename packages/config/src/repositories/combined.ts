import { messageOf } from '@rollcall/core/errors';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import { matchesWildcards } from '@rollcall/core/text';
import type { Environment } from '../environment';
import { OutOfScope } from './app-scope';
import { type PlainFile, type Query, type Repository, type RepositoryHealth, servesNothing } from './repository';

/** What repositories that are made of others have in common. */
abstract class Group {
  constructor(protected readonly members: readonly Repository[]) {}

  async start(): Promise<void> {
    await Promise.all(this.members.map(async (member) => member.start?.()));
  }

  async stop(): Promise<void> {
    await Promise.all(this.members.map(async (member) => member.stop?.()));
  }

  async refresh(options: { isForced: boolean }): Promise<void> {
    await Promise.all(this.members.map(async (member) => member.refresh?.(options)));
  }

  get revision(): string | undefined {
    const revisions = this.members.map(({ revision }) => revision);
    return revisions.includes(undefined) ? undefined : revisions.join();
  }

  async health(): Promise<RepositoryHealth[]> {
    const reports = await Promise.all(this.members.map((member) => member.health()));
    const serving = this.members.filter((_member, index) => !servesNothing(reports[index] ?? []));
    const isTolerated = this.answersWith(serving);
    return reports.flat().map((each) => (each.state === 'down' && isTolerated ? { ...each, isTolerated } : each));
  }

  /** @internal Whether any request is answered while only these members serve. */
  protected abstract answersWith(serving: readonly Repository[]): boolean;
}

export const COMPOSITE_OPTIONS = {
  /** False to answer without a member that fails. */
  failOnError: option.flag({ default: true }),
  logger: option.logger,
};

export interface CompositeOptions extends OptionsOf<typeof COMPOSITE_OPTIONS> {}

/** The sources of several repositories. The first wins. */
export class CompositeRepository extends Group implements Repository {
  readonly #options: Resolved<typeof COMPOSITE_OPTIONS>;

  constructor(members: readonly Repository[], given: CompositeOptions = {}) {
    super(members);
    this.#options = resolveOptions('A composite repository', COMPOSITE_OPTIONS, given);
  }

  async environment(query: Query): Promise<Environment> {
    const found = await this.#askAll((member) => member.environment(query));
    return {
      version: this.members.length === 1 ? found[0]?.version : undefined,
      sources: found.flatMap(({ sources }) => sources),
    };
  }

  async file(query: Query, path: string): Promise<PlainFile | undefined> {
    return (await this.#askAll((member) => member.file(query, path))).find(Boolean);
  }

  /** @internal */
  protected answersWith(serving: readonly Repository[]): boolean {
    return this.#options.failOnError ? serving.length === this.members.length : serving.length > 0;
  }

  async #askAll<Result>(ask: (member: Repository) => Promise<Result>): Promise<Result[]> {
    const { failOnError, logger } = this.#options;
    const outcomes = await Promise.allSettled(this.members.map(ask));
    const results = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
    for (const outcome of outcomes) {
      if (outcome.status === 'fulfilled') continue;
      if (failOnError || results.length === 0 || outcome.reason instanceof OutOfScope) throw outcome.reason;
      logger.warn({}, `A repository is left out of an answer. ${messageOf(outcome.reason)}`);
    }
    return results;
  }
}

export interface PatternRoute {
  /** `app` or `app/profile`, with `*` for any text. */
  patterns: readonly string[];
  repository: Repository;
}

/** The first repository whose pattern matches answers alone. If it fails, so does the request. */
export class PatternRepository extends Group implements Repository {
  readonly #routes: readonly PatternRoute[];
  readonly #fallback: Repository;

  constructor(routes: readonly PatternRoute[], fallback: Repository) {
    super([fallback, ...routes.map(({ repository }) => repository)]);
    this.#routes = routes;
    this.#fallback = fallback;
  }

  environment(query: Query): Promise<Environment> {
    return this.#choose(query).environment(query);
  }

  file(query: Query, path: string): Promise<PlainFile | undefined> {
    return this.#choose(query).file(query, path);
  }

  /** @internal */
  protected answersWith(serving: readonly Repository[]): boolean {
    for (const { patterns, repository } of this.#routes) {
      if (serving.includes(repository)) return true;
      // No request gets past a pattern that matches them all.
      if (patterns.some((pattern) => /^\*+(\/\*+)?$/.test(pattern))) return false;
    }
    return serving.includes(this.#fallback);
  }

  #choose({ apps, profiles }: Query): Repository {
    const names = apps.flatMap((app) => [...profiles, profiles.join()].map((profile) => `${app}/${profile}`));
    const matches = (pattern: string): boolean =>
      names.some((name) => matchesWildcards(pattern.includes('/') ? pattern : `${pattern}/*`, name));
    return this.#routes.find(({ patterns }) => patterns.some(matches))?.repository ?? this.#fallback;
  }
}
