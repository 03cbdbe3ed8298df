import { posix } from 'node:path';
import { profileVariants } from '@rollcall/settings/files';
import { type AppScope, stemOf } from './app-scope';
import { type Candidate, fileNamesOf, namedIn } from './imports';
import { type Location, placesFor } from './locations';

/** Gives the files that a query may lead to, each with the check that its caller must pass if the file exists. */
export class FileAccess {
  constructor(
    private readonly locations: readonly Location[],
    private readonly scope: AppScope | undefined,
  ) {}

  /** Lowest priority first. */
  named(names: readonly string[], profile: string | undefined): Candidate[] {
    const stemFor = (name: string): string => (profile === undefined ? name : `${name}-${profile}`);
    return placesFor(this.locations, fileNamesOf(names.map(stemFor))).flatMap(({ tree, folder, isAppsOwn }) =>
      names.flatMap((name) => {
        const admit = (): void => {
          if (profile !== undefined && !isAppsOwn) this.scope?.requireProfile(name, profile);
        };
        const isShared = name === 'application' && !isAppsOwn;
        return namedIn(tree, folder, [stemFor(name)]).map((candidate) => ({ ...candidate, isShared, admit }));
      }),
    );
  }

  imported(candidate: Candidate): Candidate {
    const { scope } = this;
    const admit = (): void => {
      if (!scope || this.#isInOwnFolder(candidate) || scope.isOwnName(candidate.path)) return;
      if (candidate.isShared) scope.requireUnclaimed(stemOf(candidate.path));
      else scope.requireFile([...this.#around(candidate).map(({ path }) => path), candidate.path]);
    };
    return { ...candidate, admit };
  }

  /** The files of a profile that stand beside an imported one. */
  variants(base: Candidate, profile: string): Candidate[] {
    const admit = (): void => {
      base.admit?.();
      if (!this.#isInOwnFolder(base)) this.scope?.requireProfile(stemOf(base.path), profile);
    };
    return profileVariants(base.path, profile, base.extension).map((path) => ({ ...base, path, admit }));
  }

  #isInOwnFolder(candidate: Candidate): boolean {
    return this.#around(candidate).some(({ isAppsOwn }) => isAppsOwn);
  }

  /** The searched folders that hold a file, and its path from each. */
  #around({ tree, path }: Candidate): { path: string; isAppsOwn: boolean }[] {
    const steps = posix.join('/', path).split('/').slice(1);
    return this.locations
      .filter((location) => location.tree === tree)
      .flatMap(({ folders, isAppsOwn }) =>
        steps.flatMap((_, depth) =>
          folders.all.has(steps.slice(0, depth).join('/')) ? { path: steps.slice(depth).join('/'), isAppsOwn } : [],
        ),
      );
  }
}
