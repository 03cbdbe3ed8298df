import type { Notices } from '../notices';
import type { ConcurrencyOptions } from '../options';
import { type Queue, QueueDetector } from './queue-detector';
import { Window } from './window';

const WINDOW_MS = 250;
const LEAST_SAMPLES = 5;
/** The limit is lifted when it has refused nothing for this long. */
const IDLE_MS = 3_000;
/** How long a queue of abandoned work is given to drain, before the limit is taken to be of no use. */
const LONGEST_DRAIN_MS = 15_000;
/** How long the service's latency without a queue is remembered. */
const FLOOR_MS = 60_000;

interface Episode {
  readonly startMs: number;
  readonly targetMs: number;
  readonly repliesPerMs: number;
  limit: number;
  changedAtMs: number;
  refusedAtMs: number;
  wastedAtMs: number;
  refused: number;
}

/**
 * Limits the calls that wait for a service, but only while it has a growing queue. By Little's law, the limit is what
 * it answers in a millisecond times the latency to aim for: enough to keep it busy, and no more. It is pure.
 */
export class ConcurrencyLimit {
  readonly #options: Required<ConcurrencyOptions>;
  readonly #notices: Notices;
  readonly #detector: QueueDetector;
  #window: Window | undefined;
  #episode: Episode | undefined;
  #floor = { latencyMs: Infinity, untilMs: -Infinity };

  constructor(options: Required<ConcurrencyOptions>, notices: Notices) {
    this.#options = options;
    this.#notices = notices;
    this.#detector = new QueueDetector(options.queueMs);
  }

  get isActive(): boolean {
    return this.#episode !== undefined;
  }

  /** Whether a new call may join the `waiting` ones. */
  admit(waiting: number, nowMs: number): boolean {
    let window = (this.#window ??= new Window(nowMs));
    if (this.#isOver(window, nowMs)) {
      if (this.#episode) this.#steer(this.#episode, window, nowMs);
      else this.#watch(window, waiting, nowMs);
      window = this.#window = new Window(nowMs);
    }
    window.arrivals++;
    const episode = this.#episode;
    if (!episode || waiting < episode.limit) return true;
    window.refusals++;
    episode.refused++;
    episode.refusedAtMs = nowMs;
    this.#notices.shed();
    return false;
  }

  replied(instance: object, latencyMs: number): void {
    this.#window?.addReply(instance, latencyMs);
  }

  abandoned(): void {
    if (this.#window) this.#window.abandoned++;
  }

  #isOver(window: Window, nowMs: number): boolean {
    const lengthMs = nowMs - window.startMs;
    if (this.#episode) return lengthMs >= 2 * this.#episode.targetMs;
    return lengthMs >= WINDOW_MS && window.replies + window.abandoned >= LEAST_SAMPLES;
  }

  #watch(window: Window, waiting: number, nowMs: number): void {
    const latencyMs = window.leastLatencyMs;
    if (latencyMs <= this.#floor.latencyMs || nowMs >= this.#floor.untilMs) this.#setFloor(latencyMs, nowMs);
    const queue = this.#detector.observe(window, waiting, nowMs);
    if (queue) this.#begin(queue, nowMs);
  }

  #begin({ repliesPerMs, latencyMs, baseMs, waitingBefore }: Queue, nowMs: number): void {
    const floorMs = Math.min(this.#floor.latencyMs, baseMs);
    const targetMs = floorMs + Math.max(this.#options.queueMs, floorMs) / 2;
    // Long polls wait without queueing, and keep their places.
    const standing = Math.max(0, waitingBefore - repliesPerMs * baseMs);
    const times = { startMs: nowMs, changedAtMs: nowMs, refusedAtMs: nowMs, wastedAtMs: -Infinity };
    const episode = (this.#episode = { ...times, targetMs, repliesPerMs, limit: 0, refused: 0 });
    this.#setLimit(episode, standing + repliesPerMs * targetMs, nowMs);
    this.#notices.overloaded(episode.limit, 1000 * repliesPerMs, latencyMs);
  }

  #steer(episode: Episode, window: Window, nowMs: number): void {
    const { targetMs, limit, changedAtMs } = episode;
    const latencyMs = window.meanLeastLatencyMs;
    if (nowMs - episode.refusedAtMs >= IDLE_MS) {
      this.#lift(episode);
      return;
    }
    if (window.isWasteful) episode.wastedAtMs = nowMs;
    const isDraining = nowMs - episode.wastedAtMs < IDLE_MS && nowMs - episode.startMs < LONGEST_DRAIN_MS;
    if (window.refusals === 0 || (isDraining && latencyMs > targetMs)) return;

    const isLate = latencyMs > 1.25 * targetMs;
    if (isLate && window.replies / (nowMs - window.startMs) < 0.6 * episode.repliesPerMs) {
      // Fewer calls got fewer replies and no quicker ones, so the delay was never a queue of ours.
      this.#setFloor(latencyMs, nowMs);
      this.#lift(episode);
      return;
    }
    // Replies to calls from before the last change say nothing of it.
    const isSettled = window.startMs - changedAtMs >= Math.max(latencyMs, targetMs);
    if (isSettled && (isLate || latencyMs < 0.8 * targetMs))
      this.#setLimit(episode, limit * Math.min(1.5, Math.max(0.5, targetMs / latencyMs)), nowMs);
  }

  #setLimit(episode: Episode, limit: number, nowMs: number): void {
    episode.limit = Math.max(this.#options.minCalls, Math.ceil(limit));
    episode.changedAtMs = nowMs;
    this.#notices.limitChanged(episode.limit);
  }

  #setFloor(latencyMs: number, nowMs: number): void {
    this.#floor = { latencyMs, untilMs: nowMs + FLOOR_MS };
  }

  #lift({ refused }: Episode): void {
    this.#episode = undefined;
    this.#notices.limitChanged(Infinity);
    this.#notices.relieved(refused);
  }
}
