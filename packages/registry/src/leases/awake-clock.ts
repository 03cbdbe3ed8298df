import type { Clock } from '@rollcall/core';

/** The registry reads this clock at least this often while it runs. */
export const TICK_MS = 250;
/** What is read this soon after a pause may have waited in a socket all through it. */
const BACKLOG_MS = 1_000;
/** No sender is taken to give up sooner. */
const FREEZE_MS = 3_000;
const MAX_PAUSES = 32;
/** The two clocks are read apart, and what was written just before a pause must not seem to lie within it. */
const READING_ERROR_MS = 5;

/** A time for which the process stood still, on the wall clock. */
export interface Pause {
  readonly fromMs: number;
  readonly toMs: number;
}

/**
 * Measures the time for which the process was able to hear heartbeats. A long gap between two readings means that
 * it was paused, and counts as one tick: nobody is evicted for our own absence.
 */
export class AwakeClock {
  readonly #clock: Clock;
  readonly #pauses: { atMs: number; lostMs: number; wall: Pause }[] = [];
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
    if (isPause) this.#notePause(gapMs);
    return this.#awakeMs;
  }

  /** The longest pause through which a request that is read now may have waited. */
  recentPause(): Pause | undefined {
    const nowMs = this.nowMs();
    return this.#pauses.filter(({ atMs }) => nowMs < atMs + BACKLOG_MS).sort((a, b) => b.lostMs - a.lostMs)[0]?.wall;
  }

  /** True for a moment after a pause so long that a request which is read now may have been given up. */
  hasJustThawed(): boolean {
    const nowMs = this.nowMs();
    return this.#pauses.some(({ atMs, lostMs }) => nowMs < atMs + TICK_MS && lostMs + TICK_MS >= FREEZE_MS);
  }

  /** The pauses since something was heard. Other nodes were awake, so to them it is that much older. */
  lostSinceMs(heardAtMs: number): number {
    return this.#pauses.reduce((sum, { atMs, lostMs }) => (heardAtMs < atMs + BACKLOG_MS ? sum + lostMs : sum), 0);
  }

  #notePause(gapMs: number): void {
    const toMs = this.#clock.wallMs();
    const wall = { fromMs: toMs - gapMs + READING_ERROR_MS, toMs };
    this.#pauses.push({ atMs: this.#awakeMs, lostMs: gapMs - TICK_MS, wall });
    if (this.#pauses.length > MAX_PAUSES) this.#pauses.shift();
  }
}
