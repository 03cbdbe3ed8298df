import { isDeepStrictEqual } from 'node:util';
import { Backoff, pause } from '@rollcall/core/time';
import type { Mirror } from '../leases/held-lease';
import type { Internals } from '../leases/internals';
import type { CopyProgress } from '../replication/first-copy';
import { LinkHealth } from '../replication/link-health';
import type { Listing } from './listing';
import type { Feed, Group, Sighting } from './source';
import { Refused } from './source-request';

const MAX_BACKOFF_MS = 5_000;
/** However fast a source answers, one part asks at most five times a second. */
const LEAST_STEP_MS = 200;

interface FeedParts {
  name: string;
  title: string;
  address: string;
  listing: Listing;
  internals: Internals;
  signal: AbortSignal;
}

/** Runs the loops of one source, and knows from them whether it is in step. */
export class SourceFeed implements Feed, Mirror {
  readonly title: string;
  readonly signal: AbortSignal;
  readonly health: LinkHealth;
  /** Set at each change. Whoever saves the groups clears it. */
  hasChanged = false;
  readonly #name: string;
  readonly #internals: Internals;
  readonly #listing: Listing;
  readonly #groups = new Map<string, Group>();
  readonly #untried = new Set<object>();
  readonly #failing = new Map<object, unknown>();
  #hasBeenInStep = false;
  #hasHeard = false;

  constructor({ name, title, address, listing, internals, signal }: FeedParts) {
    this.title = title;
    this.signal = signal;
    this.health = new LinkHealth('Mirroring', `${title} at ${address}`, internals);
    this.#name = name;
    this.#internals = internals;
    this.#listing = listing;
  }

  get isCurrent(): boolean {
    return this.#failing.size === 0;
  }

  get progress(): CopyProgress {
    if (this.#hasBeenInStep) return 'copied';
    return this.#untried.size === 0 && this.#failing.size > 0 ? 'failed' : 'trying';
  }

  put(group: string, name: string, sightings: readonly Sighting[]): void {
    const [app, before] = [name.toUpperCase(), this.#groups.get(group)];
    const after = sightings.length > 0 ? { group, app, sightings } : undefined;
    const entry = { source: this.#name, mirror: this, group };
    if (before && before.app !== app) this.#listing.put(before.app, { ...entry, sightings: [] });
    if (after) this.#groups.set(group, after);
    else this.#groups.delete(group);
    this.#hasHeard = true;
    // A source also answers when nothing that is mirrored has changed.
    this.hasChanged ||= !isDeepStrictEqual(before, after);
    if (after ?? before?.app === app) this.#listing.put(app, { ...entry, sightings });
  }

  groups(): string[] {
    return [...this.#groups.keys()];
  }

  list(): Group[] {
    return [...this.#groups.values()];
  }

  /** Takes the list of an earlier run, unless the source has said anything itself. */
  fallBackOn(saved: readonly Group[]): void {
    if (this.#hasHeard || this.#hasBeenInStep || saved.length === 0) return;
    for (const { group, app, sightings } of saved) this.put(group, app, sightings);
    this.#internals.logger.info({ apps: this.#appCount() }, `Restored the saved list of ${this.title}`);
  }

  warn(message: string): void {
    this.#listing.warn(message);
  }

  async follow(step: (inStep: () => void) => Promise<boolean>): Promise<void> {
    const backoff = new Backoff(MAX_BACKOFF_MS, Math.random);
    const inStep = this.#note.bind(this, backoff, undefined);
    this.#untried.add(backoff);
    for (let goesOn = true; goesOn && !this.signal.aborted;) {
      const leastTime = pause(LEAST_STEP_MS, this.signal);
      try {
        goesOn = await step(inStep);
        backoff.reset();
      } catch (error) {
        if (this.signal.aborted as boolean) return;
        this.#note(backoff, { error });
        await pause(Math.max(backoff.nextMs(), error instanceof Refused ? error.retryAfterMs : 0), this.signal);
      }
      await leastTime;
    }
    if (!this.signal.aborted) inStep();
  }

  /** Of many parts that fail, the first one's reason stands, so that they do not take turns in the log. */
  #note(part: object, failure: { error: unknown } | undefined): void {
    const wasCurrent = this.isCurrent;
    this.#untried.delete(part);
    if (failure) this.#failing.set(part, failure.error);
    else this.#failing.delete(part);
    const [first] = this.#failing;
    if (first && first[0] === part) this.health.failed(first[1]);
    if (first || (this.#untried.size > 0 && !this.#hasBeenInStep)) return;
    if (!this.#hasBeenInStep) this.#logFirstList();
    this.#hasBeenInStep = true;
    this.health.succeeded();
    if (wasCurrent) return;
    // Java peers were told of no change meanwhile.
    for (const { instance, mirror } of this.#internals.mirrored.all())
      if (mirror === this) this.#internals.tellJava(instance, 'record');
  }

  #appCount(): number {
    return new Set(this.list().map(({ app }) => app)).size;
  }

  #logFirstList(): void {
    const { logger } = this.#internals;
    const apps = this.#appCount();
    if (apps > 0) logger.info({ apps }, `Mirroring ${this.title}`);
    else
      logger.warn({}, `${this.title} lists no service to mirror; check the namespaces, labels or tags that are named`);
  }
}
