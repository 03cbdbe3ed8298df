import type { Clock } from '@rollcall/core';

/** The registry reads this clock at least this often while it runs. */
export const TICK_MS = 250;
/** What is read this soon after a pause may have waited in a socket all through it. */
const BACKLOG_MS = 1_000;
const MAX_PAUSES = 32;

/**
 * Measures the time for which the process was able to hear heartbeats. A long gap between two readings means that
 * it was paused, and counts as one tick: nobody is evicted for our own absence.
 */
export class AwakeClock {
  readonly #clock: Clock;
  readonly #pauses: { atMs: number; lostMs: number }[] = [];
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
    const isPause = gapMs > 2 * TICK_MS;
    this.#awakeMs += isPause ? TICK_MS : gapMs;
    if (isPause && this.#pauses.push({ atMs: this.#awakeMs, lostMs: gapMs - TICK_MS }) > MAX_PAUSES)
      this.#pauses.shift();
    return this.#awakeMs;
  }

  /** The pauses since something was heard. Other nodes were awake, so to them it is that much older. */
  lostSinceMs(heardAtMs: number): number {
    return this.#pauses.reduce((sum, { atMs, lostMs }) => (heardAtMs < atMs + BACKLOG_MS ? sum + lostMs : sum), 0);
  }
}
