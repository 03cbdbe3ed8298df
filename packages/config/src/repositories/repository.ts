import type { Environment } from '../environment';
import type { AppScope } from './app-scope';
import type { Marks } from './progress';

/** Its names have been checked, and are safe as steps of a path. In each list, the last wins. */
export interface Query {
  readonly apps: readonly string[];
  readonly profiles: readonly string[];
  /** Default: the repository's own. */
  readonly label?: string;
  /** The caller's `X-Config-Token`. */
  readonly token?: string;
  /** @internal Set for a caller that may read only one app. `apps` then names no other. */
  readonly scope?: AppScope;
  /** @internal What the caller has already been served, so that it is not taken back to an older commit. */
  readonly marks?: Marks;
}

export interface PlainFile {
  readonly bytes: Buffer;
  readonly modifiedAtMs: number;
  /** True if it lies where only this app's files do, so that a caller who is limited to the app may read it. */
  readonly isAppsOwn?: boolean;
  /** Set if it is that profile's variant of the file that was asked for. */
  readonly profile?: string;
}

export interface RepositoryHealth {
  /** Its name in the settings. Health is open to all, so there is no address here. */
  readonly name: string;
  /** `stale`: the remote is unreachable, and the last fetched state is served. `down`: there is nothing to serve. */
  readonly state: 'up' | 'stale' | 'down' | 'unknown';
  readonly fetchedAt?: string;
  /** What is amiss, in a sentence that holds no address or secret. */
  readonly reason?: string;
  /** True for one that is down, if the composite or the patterns that it is part of still answer requests. */
  readonly isTolerated?: boolean;
}

/** Whether a repository with this health answers no request at all. */
export function servesNothing(health: readonly RepositoryHealth[]): boolean {
  return health.some(({ state, isTolerated }) => state === 'down' && !isTolerated);
}

/** Where settings come from. Reads reject with `NOT_FOUND`, `REPOSITORY_*`, or `INVALID_SETTING` for a broken file. */
export interface Repository {
  environment(query: Query): Promise<Environment>;
  file(query: Query, path: string): Promise<PlainFile | undefined>;
  health(): Promise<RepositoryHealth[]>;
  /** Fetches from its remote if that is due, or whatever its refresh interval if forced. It does not reject. */
  refresh?(options: { isForced: boolean }): Promise<void>;
  /** Differs whenever anything that was fetched does. Undefined if changes can come that it would not show. */
  readonly revision?: string | undefined;
  /** Rejects if the repository can never work as it is set up. */
  start?(): Promise<void>;
  stop?(): Promise<void>;
}

/** The query's values for `{application}`, `{profile}` and `{label}`, in every combination, lowest priority first. */
export function fillTemplate(
  template: string,
  { apps, profiles, label = '' }: Query,
  encode = (name: string) => name,
): string[] {
  const filled = profiles.flatMap((profile) =>
    apps.map((application) => {
      const values: Record<string, string> = { application, profile, label };
      return template.replace(PLACEHOLDER, (_whole, name: string) => encode(values[name] ?? ''));
    }),
  );
  return [...new Set(filled)];
}

export function namesApp(template: string): boolean {
  return template.includes('{application}');
}

export function isTemplate(text: string): boolean {
  return text.search(PLACEHOLDER) >= 0;
}

const PLACEHOLDER = /\{(application|profile|label)\}/g;
