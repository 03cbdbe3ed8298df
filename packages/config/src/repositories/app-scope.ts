import { posix } from 'node:path';
import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { matchesWildcards } from '@rollcall/core/text';

/** The name of what all apps share. */
const SHARED = 'application';

/** Words that name where an app runs. `orders-prod.yml` is taken to be a file of `orders`, and `orders-admin.yml` is not. */
const USUAL_PROFILES =
  'default dev development local test testing qa uat stage staging preprod prod production docker kubernetes k8s cloud';
const USUAL_LABELS = ['main', 'master', 'trunk'];

export interface ScopeParts {
  app: string;
  /** Besides the usual ones. */
  profiles?: readonly string[];
  /** All that have a token. */
  apps: readonly string[];
  /** Paths that every app may read, in which `*` stands for anything. */
  sharedFiles: readonly string[];
}

/**
 * What a caller that is limited to one app may read. A hyphen parts an app from a profile, and may also be a part of an
 * app's name, so whatever could be another app's is refused. It is never left out, as the app would then run without it.
 */
export class AppScope {
  readonly #app: string;
  readonly #profiles: ReadonlySet<string>;
  readonly #others: readonly string[];
  readonly #sharedFiles: readonly string[];

  constructor({ app, profiles = [], apps, sharedFiles }: ScopeParts) {
    const lower = (name: string): string => name.toLowerCase();
    this.#app = lower(app);
    this.#profiles = new Set([...USUAL_PROFILES.split(' '), ...profiles.map(lower)]);
    this.#others = apps.map(lower).filter((name) => name !== this.#app && name !== SHARED);
    this.#sharedFiles = sharedFiles;
  }

  requireApps(apps: readonly string[]): void {
    const other = apps.find((name) => !this.#isOursOrShared(name));
    if (other !== undefined) throw this.#refusal(`not those of ${quote(other)}`);
  }

  /** For the name that `base` and a profile make together, such as `orders-eu`. */
  requireProfile(base: string, profile: string, separator = '-'): void {
    const name = base + separator + profile;
    this.requireUnclaimed(name);
    if (base.toLowerCase() === SHARED || this.#profiles.has(profile.toLowerCase())) return;
    throw this.#refusal(
      `and ${quote(name)} may be another app. If ${quote(profile)} is a profile of this one, list it under the token's profiles`,
    );
  }

  /** `paths` are those by which the file is reached, each from one of the folders that are searched. */
  requireFile(paths: readonly string[]): void {
    if (paths.some((path) => this.#isGranted(path))) return;
    const [path = ''] = paths;
    const stem = stemOf(path).toLowerCase();
    const base = [this.#app, SHARED].find((name) => stem.startsWith(`${name}-`));
    if (base !== undefined && paths.some((each) => !each.includes('/')))
      this.requireProfile(base, stem.slice(base.length + 1));
    else
      throw this.#refusal(
        `and ${quote(path)} may be another app's. Move it into a folder named ${quote(this.#app)} or, if all may read it, list it under rollcall.config-server.shared-files`,
      );
  }

  /** For a name that is otherwise granted: refuses it if it spells an app that has a token of its own. */
  requireUnclaimed(written: string): void {
    const name = `${written.toLowerCase()}-`;
    const isLongerThanOurs = (other: string): boolean =>
      !name.startsWith(`${this.#app}-`) || other.length > this.#app.length;
    const owner = this.#others.find((other) => name.startsWith(`${other}-`) && isLongerThanOurs(other));
    if (owner !== undefined) throw this.#refusal(`and ${quote(written)} belongs to ${quote(owner)}`);
  }

  /** Where each app has a folder or a repository of its own, a profile or a label in a path could lead to another's. */
  requireSafeTemplates(templates: readonly string[], query: { profiles: readonly string[]; label?: string }): void {
    if (!templates.some((template) => template.includes('{application}'))) return;
    const leadsAnywhere = (slot: string): boolean =>
      templates.some((template) => template.split('{application}/')[0]?.includes(slot));
    const words = [
      ...(leadsAnywhere('{profile}') ? query.profiles : []),
      ...(leadsAnywhere('{label}') && query.label !== undefined && !USUAL_LABELS.includes(query.label)
        ? [query.label]
        : []),
    ];
    for (const word of words) {
      if (!this.#profiles.has(word.toLowerCase()))
        throw this.#refusal(
          `and ${quote(word)} may lead to another app's. If it does not, list it under the token's profiles`,
        );
      this.requireUnclaimed(word);
      this.requireUnclaimed(`${this.#app}-${word}`);
    }
  }

  isOwnName(path: string): boolean {
    return stemOf(path).toLowerCase() === this.#app;
  }

  #isGranted(path: string): boolean {
    const [first = '', ...rest] = path.split('/');
    return (
      this.#isOursOrShared(rest.length > 0 ? first : stemOf(first)) ||
      this.#sharedFiles.some((pattern) => matchesWildcards(pattern, path))
    );
  }

  #isOursOrShared(name: string): boolean {
    return [this.#app, SHARED].includes(name.toLowerCase());
  }

  #refusal(rest: string): RollcallError {
    return new OutOfScope('REPOSITORY_REFUSED', `This token reads only the settings of ${quote(this.#app)}, ${rest}.`);
  }
}

/** The caller may not read something that its answer needs. The repository itself is sound. */
export class OutOfScope extends RollcallError {}

/** A file's name, without its folders and its extension. */
export function stemOf(path: string): string {
  return posix.parse(path).name;
}
