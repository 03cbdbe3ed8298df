import type { Notices } from '../notices';
import type { ConcurrencyOptions } from '../options';
import { CollapseDetector } from './collapse-detector';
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
  readonly floorMs: number;
  readonly repliesPerMs: number;
  readonly samples: number;
  targetMs: number;
  limit: number;
  /** When the last change of the limit can take effect. */
  changedAtMs: number;
  refusedAtMs: number;
  /** The end of the last window in which callers did not give up in numbers. */
  usefulAtMs: number;
  /** When the service will have worked off the tries that were given up. Until then they hold their places. */
  drainedAtMs: number;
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
  readonly #collapse: CollapseDetector;
  #window: Window | undefined;
  #episode: Episode | undefined;
  #floor = { latencyMs: Infinity, untilMs: -Infinity };

  constructor(options: Required<ConcurrencyOptions>, notices: Notices) {
    this.#options = options;
    this.#notices = notices;
    this.#detector = new QueueDetector(options.queueMs);
    this.#collapse = new CollapseDetector(options.queueMs);
  }

  get isActive(): boolean {
    return this.#episode !== undefined;
  }

  /** 0 while there is none. It is lifted only at a call, so one that has long refused nothing does not count. */
  valueAt(nowMs: number): number {
    return this.#episode && nowMs - this.#episode.refusedAtMs < IDLE_MS ? this.#episode.limit : 0;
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
    if (!episode || waiting < this.#options.minCalls) return true;
    if (waiting + Math.max(0, episode.drainedAtMs - nowMs) * episode.repliesPerMs < episode.limit) return true;
    window.refusals++;
    episode.refused++;
    episode.refusedAtMs = nowMs;
    this.#notices.shed();
    return false;
  }

  /** The calls that this process could not send for a time now come at once, which says nothing of the service. */
  heldUp(forMs: number): void {
    if (this.#episode || forMs < WINDOW_MS) return;
    this.#window = undefined;
    this.#detector.forgetClimb();
  }

  replied(instance: object, latencyMs: number): void {
    this.#window?.addReply(instance, latencyMs);
  }

  abandoned(waitedMs: number, nowMs: number): void {
    this.#window?.addAbandoned(waitedMs);
    const episode = this.#episode;
    if (episode) episode.drainedAtMs = Math.max(episode.drainedAtMs, nowMs) + 1 / episode.repliesPerMs;
  }

  #isOver(window: Window, nowMs: number): boolean {
    const lengthMs = nowMs - window.startMs;
    if (this.#episode) {
      const isEnough = window.isTelling || window.isWasteful || lengthMs >= IDLE_MS;
      return isEnough && lengthMs >= 2 * this.#episode.targetMs;
    }
    return lengthMs >= WINDOW_MS && window.replies + window.abandoned >= LEAST_SAMPLES;
  }

  #watch(window: Window, waiting: number, nowMs: number): void {
    const latencyMs = window.leastLatencyMs;
    if (latencyMs <= this.#floor.latencyMs || nowMs >= this.#floor.untilMs) this.#setFloor(latencyMs, nowMs);
    const queue = this.#detector.observe(window, waiting, nowMs) ?? this.#collapse.observe(window, nowMs);
    if (queue) this.#begin(queue, window, nowMs);
  }

  #begin({ repliesPerMs, samples, latencyMs, baseMs, waitingBefore }: Queue, window: Window, nowMs: number): void {
    const floorMs = Math.min(this.#floor.latencyMs, baseMs);
    const targetMs = floorMs + Math.max(this.#options.queueMs, floorMs) / 2;
    // Long polls wait without queueing, and keep their places.
    const longPolls = Math.max(0, waitingBefore - repliesPerMs * baseMs);
    const drainedAtMs = nowMs + window.abandoned / repliesPerMs;
    const times = { changedAtMs: nowMs, refusedAtMs: nowMs, usefulAtMs: nowMs, drainedAtMs };
    const episode = (this.#episode = { ...times, floorMs, targetMs, repliesPerMs, samples, limit: 0, refused: 0 });
    this.#setLimit(episode, longPolls + repliesPerMs * targetMs, nowMs);
    this.#notices.overloaded(episode.limit, 1000 * repliesPerMs, latencyMs);
  }

  #steer(episode: Episode, window: Window, nowMs: number): void {
    if (!window.isWasteful) episode.usefulAtMs = nowMs;
    if (nowMs - episode.refusedAtMs >= IDLE_MS || nowMs - episode.usefulAtMs >= LONGEST_DRAIN_MS) this.#lift(episode);
    else if (window.isWasteful) this.#fitPatience(episode, window.patienceMs, nowMs);
    else if (window.refusals > 0 && window.startMs >= episode.changedAtMs) this.#followLatency(episode, window, nowMs);
  }

  /** The queue must be short enough for its callers to sit out. */
  #fitPatience(episode: Episode, patienceMs: number, nowMs: number): void {
    const { floorMs, repliesPerMs, limit } = episode;
    episode.targetMs = Math.min(episode.targetMs, Math.max(floorMs, (floorMs + patienceMs) / 2));
    this.#setLimit(episode, Math.min(limit, repliesPerMs * episode.targetMs), nowMs);
  }

  #followLatency(episode: Episode, window: Window, nowMs: number): void {
    const { targetMs, limit, changedAtMs } = episode;
    const latencyMs = window.meanLeastLatencyMs;
    const isLate = latencyMs > 1.25 * targetMs;
    const expected = episode.repliesPerMs * (nowMs - window.startMs);
    // The count is subject to chance, and so was the one that the rate came from.
    const deviation = Math.sqrt(expected + (0.6 * expected) ** 2 / episode.samples);
    // Replies to calls from before the last change say nothing of it.
    const isSettled = window.startMs - changedAtMs >= Math.max(latencyMs, targetMs);
    // A service that is no longer kept busy would only answer less.
    const isBusy = window.replies >= 0.8 * expected;
    const isBeyondChance = window.replies + 2 * deviation < 0.6 * expected;
    if (isLate && (isBeyondChance || (isSettled && !isBusy && latencyMs > 2 * targetMs))) {
      // Fewer calls got fewer replies, and no quicker ones. So the delay was never a queue of ours.
      this.#setFloor(latencyMs, nowMs);
      this.#detector.acquit(window.arrivals / (nowMs - window.startMs));
      this.#lift(episode);
      return;
    }
    if (isSettled && ((isLate && isBusy) || latencyMs < 0.8 * targetMs))
      this.#setLimit(episode, limit * Math.min(1.5, Math.max(0.5, targetMs / latencyMs)), nowMs);
  }

  #setLimit(episode: Episode, limit: number, nowMs: number): void {
    episode.limit = Math.max(this.#options.minCalls, Math.ceil(limit));
    episode.changedAtMs = Math.max(nowMs, episode.drainedAtMs);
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
