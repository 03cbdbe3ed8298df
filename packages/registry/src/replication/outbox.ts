import type { Clock, InstanceKey } from '@rollcall/core';
import { keyOf } from '@rollcall/core/model';
import { pause } from '@rollcall/core/time';
import type { Internals, Write } from '../leases/internals';

/** As many as a Java node sends at once. */
export const BATCH_SIZE = 250;
/** How long a heartbeat waits, so that others can be sent in the same batch. */
const RENEWAL_DELAY_MS = 250;

/** `check`: the two sides differ, and it is not known which is behind. */
export type Part = Write['part'] | 'check';

export interface Pending extends InstanceKey {
  readonly parts: readonly Part[];
  readonly sinceMs: number;
}

export function isOnlyRenewal({ parts }: Pending): boolean {
  return parts.every((part) => part === 'renewal');
}

/** What one link has yet to send: an entry for each instance, however often it changed. Adding never waits. */
export class Outbox {
  /** Something did not fit, so the two sides must be compared. Whoever does that clears it. */
  hasOverflowed = false;
  readonly #changes = new Map<string, Pending>();
  readonly #renewals = new Map<string, Pending>();
  readonly #maxChanges: number;
  readonly #maxRenewals: number;
  readonly #clock: Clock;
  #inFlight: readonly Pending[] = [];
  #lastDelayMs = 0;
  #alarm: AbortController | undefined;

  constructor(maxChanges: number, { options, clock }: Internals) {
    this.#maxChanges = maxChanges;
    // Room for all, or the same instances would lose their heartbeat in every round and be evicted elsewhere.
    this.#maxRenewals = options.maxInstances;
    this.#clock = clock;
  }

  get size(): number {
    return this.#changes.size + this.#renewals.size + this.#inFlight.length;
  }

  /** Those that are more than a heartbeat. */
  get changeCount(): number {
    return this.#changes.size + this.#inFlight.filter((pending) => !isOnlyRenewal(pending)).length;
  }

  /** How long the oldest change has waited or, if none is waiting, how long the last took to arrive. */
  get lagMs(): number {
    const oldestMs = oldestChangeMs([...this.#inFlight, ...this.#changes.values()]);
    return Math.round(oldestMs === Infinity ? this.#lastDelayMs : this.#clock.monotonicMs() - oldestMs);
  }

  add({ app, id }: InstanceKey, part: Part): void {
    this.#put({ app, id, parts: [part], sinceMs: this.#clock.monotonicMs() });
    const waiting = this.#renewals.size;
    if (part !== 'renewal' || waiting === 1 || waiting === BATCH_SIZE) this.wake();
  }

  get isDue(): boolean {
    return this.#dueInMs() <= 0;
  }

  /** Resolves after this time at the latest, and sooner if there may be something to send. */
  async wait(maxMs: number): Promise<void> {
    const waitMs = Math.min(maxMs, this.#dueInMs());
    if (waitMs <= 0) return;
    this.#alarm = new AbortController();
    await pause(Math.ceil(waitMs), this.#alarm.signal);
    this.#alarm = undefined;
  }

  wake(): void {
    this.#alarm?.abort();
  }

  /** Hands over a batch, changes first, and takes it back if sending fails. */
  async deliver(limit: number, send: (batch: readonly Pending[]) => Promise<void>): Promise<void> {
    const batch: Pending[] = [];
    for (const queue of [this.#changes, this.#renewals]) {
      for (const [key, pending] of queue) {
        if (batch.length >= limit) break;
        batch.push(pending);
        queue.delete(key);
      }
    }
    this.#inFlight = batch;
    try {
      await send(batch);
      const oldestMs = oldestChangeMs(batch);
      if (oldestMs !== Infinity) this.#lastDelayMs = this.#clock.monotonicMs() - oldestMs;
    } catch (error) {
      for (const pending of batch) this.#put(pending);
      throw error;
    } finally {
      this.#inFlight = [];
    }
  }

  #dueInMs(): number {
    if (this.#changes.size > 0 || this.#renewals.size >= BATCH_SIZE) return 0;
    const [oldest] = this.#renewals.values();
    return oldest ? oldest.sinceMs + RENEWAL_DELAY_MS - this.#clock.monotonicMs() : Infinity;
  }

  #put(pending: Pending): void {
    const queue = isOnlyRenewal(pending) ? this.#renewals : this.#changes;
    const key = keyOf(pending);
    const earlier = queue.get(key);
    if (earlier) {
      const parts = [...new Set([...earlier.parts, ...pending.parts])];
      queue.set(key, { ...earlier, parts, sinceMs: Math.min(earlier.sinceMs, pending.sinceMs) });
    } else if (queue.size < (queue === this.#changes ? this.#maxChanges : this.#maxRenewals)) {
      queue.set(key, pending);
    } else {
      this.hasOverflowed = true;
    }
  }
}

function oldestChangeMs(entries: readonly Pending[]): number {
  return entries.reduce((oldest, entry) => (isOnlyRenewal(entry) ? oldest : Math.min(oldest, entry.sinceMs)), Infinity);
}
