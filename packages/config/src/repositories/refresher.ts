import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { option, type Resolved } from '@rollcall/core/options';
import { within } from '@rollcall/core/time';
import type { Progress } from './progress';
import type { Remote } from './remote';
import type { RepositoryHealth } from './repository';

/** While a remote is known to be down, a request waits only this long to see whether it is back. */
const OUTAGE_WAIT_MS = 250;
const HEALTH_WAIT_MS = 1_000;
/** With no requests, asking for health fetches at most this often. */
const HEALTH_FETCH_MS = { up: 30_000, failing: 2_000 };

export const REFRESH_OPTIONS = {
  /** The least time between fetches. 0 fetches for every request, and a negative value only once. */
  refreshIntervalMs: option.duration({ default: 0, min: -Infinity, max: Infinity }),
  /** How long a remote may stay silent. */
  timeoutMs: option.duration({ default: 5_000, min: 1 }),
  clock: option.clock,
  logger: option.logger,
};

type RefreshOptions = Resolved<typeof REFRESH_OPTIONS>;

interface Fetcher<State> {
  fetch(): Promise<State>;
  /** What an earlier process left on disk. */
  recover(): Promise<State | undefined>;
}

/** Keeps the last state fetched from a remote, and decides when to fetch again. One fetch runs at a time. */
export class Refresher<State> {
  readonly #remote: Remote;
  readonly #fetcher: Fetcher<State>;
  readonly #options: RefreshOptions;
  readonly #outage: OutageLog;
  #state: State | undefined;
  #failure: RollcallError | undefined;
  #triedAtMs = -Infinity;
  /** How many pushes have been reported, and how many of those came before the last good fetch. */
  readonly #pushes = { reported: 0, fetched: 0 };
  #fetchedAtWallMs: number | undefined;
  #running: Promise<void> | undefined;
  #next: Promise<void> | undefined;

  constructor(remote: Remote, fetcher: Fetcher<State>, options: RefreshOptions) {
    this.#remote = remote;
    this.#fetcher = fetcher;
    this.#options = options;
    this.#outage = new OutageLog(options.logger, 'Fetching');
  }

  /** As last fetched. */
  get state(): State | undefined {
    return this.#state;
  }

  get hasState(): boolean {
    return this.#state !== undefined;
  }

  /** When the last good fetch ended, on the wall clock. 0 before the first. */
  get fetchedAtMs(): number {
    return this.#fetchedAtWallMs ?? 0;
  }

  get isStale(): boolean {
    const { clock, timeoutMs } = this.#options;
    // Requests wait no longer than that for a fetch, even one that makes progress.
    const isOverdue = this.#running !== undefined && clock.monotonicMs() - this.#triedAtMs > timeoutMs;
    return this.hasState && (this.#failure !== undefined || isOverdue);
  }

  /** As fresh as the settings ask or, if the remote fails, the last there was. */
  async current(): Promise<State> {
    if (this.#state === undefined) await (this.#running ?? this.#refresh());
    else if (this.#isDue(0)) await within(this.#failure ? OUTAGE_WAIT_MS : this.#options.timeoutMs, this.#refresh());
    if (this.#state !== undefined) return this.#state;
    throw this.#failure ?? new Error('Nothing was fetched.');
  }

  /** Fetches now, whatever the refresh interval. If that fails, the caller is told that what it gets may be behind. */
  async confirmed(progress: Progress): Promise<State> {
    const asked = ++this.#pushes.reported;
    const state = await this.current();
    if (this.#pushes.fetched < asked) progress.behind();
    return state;
  }

  /** Makes a fetch due, whatever the refresh interval. */
  expire(): void {
    this.#pushes.reported++;
  }

  async refresh({ isForced }: { isForced: boolean }): Promise<void> {
    if (isForced) this.expire();
    if (this.#isDue(0)) await within(this.#options.timeoutMs, this.#refresh());
  }

  async health(name: string): Promise<RepositoryHealth> {
    const isDue = this.#isDue(this.#failure ? HEALTH_FETCH_MS.failing : HEALTH_FETCH_MS.up);
    if (isDue && !this.#running) await within(HEALTH_WAIT_MS, this.#refresh());
    const state = this.isStale ? 'stale' : this.hasState ? 'up' : this.#failure ? 'down' : 'unknown';
    return {
      name,
      state,
      fetchedAt: this.#fetchedAtWallMs === undefined ? undefined : new Date(this.#fetchedAtWallMs).toISOString(),
    };
  }

  /** Resolves when no fetch is running. */
  async idle(): Promise<void> {
    await (this.#next ?? this.#running);
  }

  #isDue(atLeastMs: number): boolean {
    const { refreshIntervalMs, clock } = this.#options;
    const ageMs = clock.monotonicMs() - this.#triedAtMs;
    if (!this.hasState || this.#pushes.reported > this.#pushes.fetched) return ageMs >= atLeastMs;
    return refreshIntervalMs >= 0 && ageMs >= Math.max(refreshIntervalMs, atLeastMs);
  }

  /** A fetch that is already running may have missed the caller's push, so all who come meanwhile share the next. */
  #refresh(): Promise<void> {
    if (!this.#running) return (this.#running = this.#fetch().finally(() => (this.#running = undefined)));
    return (this.#next ??= this.#running.then(() => {
      this.#next = undefined;
      return this.#running ?? this.#refresh();
    }));
  }

  async #fetch(): Promise<void> {
    const { clock } = this.#options;
    const remote = this.#remote;
    const { reported } = this.#pushes;
    this.#triedAtMs = clock.monotonicMs();
    try {
      this.#state = await this.#fetcher.fetch();
      this.#pushes.fetched = reported;
      this.#failure = undefined;
      this.#fetchedAtWallMs = clock.wallMs();
      this.#outage.succeeded();
    } catch (error) {
      // The time that a refusal took would make each one a new line in the log.
      const reason = remote.redact(messageOf(error)).replace(/ after \d+ ms/, '');
      this.#failure =
        codeOf(error) === 'START_FAILED'
          ? (error as RollcallError)
          : new RollcallError('REPOSITORY_UNREACHABLE', `${remote.label} cannot be fetched (${reason}).`);
      this.#outage.failed(this.#failure);
      this.#state ??= await this.#fetcher.recover().catch(() => undefined);
    }
  }
}

/** The first fetch. A remote may come up later, but a missing program or local path is a mistake. */
export async function fetchAtStart(first: Promise<unknown>, remote: Remote, isRequired = false): Promise<void> {
  try {
    await first;
  } catch (error) {
    const isLocal = !/^(?!file:)[a-z+]+:\/\/|^[^/]+@[^/]+:/i.test(remote.url);
    if (isRequired || isLocal || codeOf(error) === 'START_FAILED') throw error;
  }
}
