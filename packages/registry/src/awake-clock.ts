import type { Clock } from '@rollcall/core';

/** The registry reads this clock at least this often while it runs. */
export const TICK_MS = 250;

/**
 * Measures the time for which the process was able to hear heartbeats. A long gap between two readings means that
 * it was paused, and counts as one tick: nobody is evicted for our own absence.
 */
export class AwakeClock {
  readonly #clock: Clock;
  #lastReadingMs: number;
  #awakeMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#lastReadingMs = clock.monotonicMs();
  }

  nowMs(): number {
    const readingMs = this.#clock.monotonicMs();
    const gapMs = readingMs - this.#lastReadingMs;
    this.#lastReadingMs = readingMs;
    this.#awakeMs += gapMs > 2 * TICK_MS ? TICK_MS : gapMs;
    return this.#awakeMs;
  }
}
