const BURST = 5;
const REFILL_MS = 500;

/** Lets a few changes through at once, and then two a second, so that a flapping instance cannot flood the fleet. */
export class ChangeLimiter {
  #emptyAtMs = -Infinity;

  /** Takes a turn, and says how long to wait for it. */
  reserveMs(nowMs: number): number {
    this.#emptyAtMs = Math.max(this.#emptyAtMs, nowMs - BURST * REFILL_MS) + REFILL_MS;
    return Math.max(0, this.#emptyAtMs - nowMs);
  }
}
