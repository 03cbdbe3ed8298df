import type { Metadata, Status } from '@rollcall/core';

/** A label or an entry of metadata. With `false`, the service is not mirrored. */
export const OPT_OUT_KEY = 'rollcall.mirror';

/** One instance, as another system lists it. */
export interface Sighting {
  readonly id: string;
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly status: Status;
  readonly metadata: Metadata;
}

export interface Group {
  readonly group: string;
  readonly app: string;
  readonly sightings: readonly Sighting[];
}

/** What a source tells the registry through. */
export interface Feed {
  readonly signal: AbortSignal;
  /** Replaces all that one group lists. A group is whatever the source hears of as a whole. */
  put(group: string, app: string, sightings: readonly Sighting[]): void;
  /** Those that list any instance. */
  groups(): string[];
  /** Says it once. */
  warn(message: string): void;
  /**
   * Repeats a step until the mirror stops or the step gives false. After one that throws it waits, and the mirror
   * counts as down until a step of this part has called `inStep`.
   */
  follow(step: (inStep: () => void) => Promise<boolean>): Promise<void>;
}

export interface Source {
  /** Without credentials. */
  readonly address: string;
  /** Differs if its settings choose other services, so that a list which was saved for those is not used. */
  readonly scope: string;
  /** Resolves once the feed's signal has fired. */
  run(feed: Feed): Promise<void>;
}

export interface SourceKind<Options> {
  readonly title: string;
  /**
   * Throws if the options can never work, and gives undefined if they ask for no mirror. The result may read files, but
   * dials nothing.
   */
  prepare(options: Options): (() => Promise<Source>) | undefined;
}
