import type { Queue } from './queue-detector';
import type { Window } from './window';

const LEAST_REPLIES = 20;
const LEAST_LOST = 10;
/** How lately nearly all calls must have been answered. */
const MEMORY_MS = 10_000;
const RATE_DECAY_MS = 1_000;
/** In multiples of `queueMs`. Callers that wait longer get the late replies that show a queue, or are long polls. */
const MAX_PATIENCE = 10;

/**
 * Finds a queue that has outgrown its callers' patience before enough late replies could show it. Its sign is that
 * replies came ever closer to the moment when callers give up, and then nearly stopped. A hang has no such approach.
 */
export class CollapseDetector {
  readonly #queueMs: number;
  #answered = { replies: 0, perMs: 0, atMs: -Infinity };
  #slowestMs = 0;
  #lost = 0;

  constructor(queueMs: number) {
    this.#queueMs = queueMs;
  }

  /** Takes each window as it ends. */
  observe(window: Window, nowMs: number): Queue | undefined {
    const { replies, abandoned, arrivals, patienceMs } = window;
    const lengthMs = nowMs - window.startMs;
    const answered = this.#answered;
    if (nowMs - answered.atMs > MEMORY_MS) answered.replies = 0;
    if (abandoned <= replies / 10) {
      answered.perMs += (replies / lengthMs - answered.perMs) * (1 - Math.exp(-lengthMs / RATE_DECAY_MS));
      answered.replies += replies;
      answered.atMs = nowMs;
      this.#slowestMs = this.#lost = 0;
    }
    this.#slowestMs = Math.max(this.#slowestMs, window.slowestMs);
    this.#lost += abandoned;

    const hasCollapsed = answered.replies >= LEAST_REPLIES && this.#lost >= LEAST_LOST && abandoned > 2 * replies;
    const wasQueue = this.#slowestMs >= patienceMs / 2 && arrivals / lengthMs > 1.25 * answered.perMs;
    if (!hasCollapsed || !wasQueue || patienceMs > MAX_PATIENCE * this.#queueMs) return undefined;
    const samples = answered.replies;
    answered.replies = 0;
    return { repliesPerMs: answered.perMs, samples, latencyMs: patienceMs, baseMs: patienceMs, waitingBefore: 0 };
  }
}
