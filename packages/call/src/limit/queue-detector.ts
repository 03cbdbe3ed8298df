import type { Window } from './window';

/** A rise in latency of this much for each millisecond that passes is one step of a climb. */
const LEAST_SLOPE = 0.04;
const LEAST_STEPS = 3;
/** Among long polls, fewer replies than this may come in order by chance. */
const LEAST_REPLIES = 30;
/** A climb with no step for this long is over. */
const PLATEAU_MS = 1_500;
/** How fast the usual rate of calls is forgotten. */
const RATE_DECAY_MS = 10_000;
/** The same for the rate of replies just before a climb. */
const SERVED_DECAY_MS = 1_000;

/** A stretch in which even the quickest reply keeps getting slower. */
interface Climb {
  readonly startMs: number;
  readonly baseMs: number;
  readonly waitingAtStart: number;
  /** The latency at the first step, which may have been a jump that no queue made. */
  firstMs: number;
  peakMs: number;
  peakAtMs: number;
  steps: number;
  arrivals: number;
  replies: number;
}

export interface Queue {
  repliesPerMs: number;
  /** How many replies that rate was taken from. */
  samples: number;
  latencyMs: number;
  /** The latency, and the calls that were waiting, before it formed. */
  baseMs: number;
  waitingBefore: number;
}

/**
 * Tells a growing queue from a service that is merely slow. Behind a queue, calls come faster than they are answered,
 * and each reply is later than the last. A rise in latency levels off, a burst stops coming, and among slow endpoints
 * the quick ones stay quick.
 */
export class QueueDetector {
  readonly #queueMs: number;
  #climb: Climb | undefined;
  /** Both fade, so that their ratio is the usual rate from the first window on. */
  #usual = { arrivals: 0, ms: 0 };
  /** The rate of replies outside a climb, and the most that it has lately been. */
  #served = { perMs: 0, mostPerMs: 0 };

  constructor(queueMs: number) {
    this.#queueMs = queueMs;
  }

  forgetClimb(): void {
    this.#climb = undefined;
  }

  /** For a load that was taken for the cause of a climb, and has proved not to be. */
  acquit(arrivalsPerMs: number): void {
    this.#served = { perMs: arrivalsPerMs, mostPerMs: arrivalsPerMs };
  }

  /** Takes each window as it ends. */
  observe(window: Window, waiting: number, nowMs: number): Queue | undefined {
    const latencyMs = window.leastLatencyMs;
    const climb = this.#climb;
    if (!climb || !this.#continues(climb, window, nowMs)) {
      const lengthMs = nowMs - window.startMs;
      const kept = Math.exp(-lengthMs / RATE_DECAY_MS);
      this.#usual = { arrivals: kept * this.#usual.arrivals + window.arrivals, ms: kept * this.#usual.ms + lengthMs };
      const served = this.#served;
      served.perMs += (window.replies / lengthMs - served.perMs) * (1 - Math.exp(-lengthMs / SERVED_DECAY_MS));
      served.mostPerMs = Math.max(served.perMs, kept * served.mostPerMs);
      this.#climb = latencyMs === Infinity ? undefined : climbFrom(latencyMs, waiting, nowMs);
      return undefined;
    }
    climb.arrivals += window.arrivals;
    climb.replies += window.replies;
    const isTelling = climb.steps >= LEAST_STEPS && (climb.replies >= LEAST_REPLIES || window.isWasteful);
    if (!isTelling || !this.#isOverload(climb, window, waiting, nowMs)) return undefined;
    this.#climb = undefined;
    const { baseMs, peakMs, waitingAtStart, replies, startMs } = climb;
    const repliesPerMs = replies / (nowMs - startMs);
    return { repliesPerMs, samples: replies, latencyMs: peakMs, baseMs, waitingBefore: waitingAtStart };
  }

  #continues(climb: Climb, window: Window, nowMs: number): boolean {
    const latencyMs = window.leastLatencyMs;
    const sinceMs = nowMs - climb.peakAtMs;
    const isHigher = latencyMs >= climb.peakMs + LEAST_SLOPE * Math.min(sinceMs, PLATEAU_MS);
    if (!window.isInOrder(this.#queueMs / 2)) return false;
    if (isHigher) {
      if (climb.steps++ === 0) climb.firstMs = latencyMs;
      climb.peakMs = latencyMs;
      climb.peakAtMs = nowMs;
      return true;
    }
    const hasFallen = latencyMs < (climb.baseMs + climb.peakMs) / 2;
    // Work that takes long ends in batches, and the latency holds still within each.
    return (climb.steps > 0 || climb.baseMs > this.#queueMs) && !hasFallen && sinceMs < PLATEAU_MS + climb.baseMs;
  }

  /** A load that the service has only just served in good time is not the cause, however new it is. */
  #hasLoadRisen({ arrivals, startMs }: Climb, nowMs: number): boolean {
    const usual = ((nowMs - startMs) * this.#usual.arrivals) / this.#usual.ms;
    const served = (nowMs - startMs) * this.#served.mostPerMs;
    return arrivals > 1.5 * usual && arrivals > 1.1 * served + 3 * Math.sqrt(served);
  }

  /** A rise in latency alone looks just like a queue, so it must go far. More load, or callers that give up, settle it. */
  #isOverload(climb: Climb, window: Window, waiting: number, nowMs: number): boolean {
    const exceeds = (factor: number): boolean =>
      climb.arrivals > factor * climb.replies && window.arrivals > Math.min(factor, 1.2) * window.replies;
    const hasRisen = (times: number): boolean =>
      climb.peakMs - climb.baseMs >= times * this.#queueMs &&
      climb.peakMs - climb.firstMs >= (times - 0.5) * this.#queueMs;
    // If latency has hardly risen, callers that give up have waited for a hung endpoint or instance.
    const isOutwaited = window.isWasteful && climb.peakMs - climb.baseMs >= window.patienceMs / 4;
    // Replies show the queue as it was. A call that comes now must wait for all that have gathered since.
    const backlogMs = ((waiting - climb.waitingAtStart) * (nowMs - climb.startMs)) / climb.replies;
    const isLong = hasRisen(1) || (hasRisen(0.5) && backlogMs >= 2 * this.#queueMs);
    return (
      (this.#hasLoadRisen(climb, nowMs) && exceeds(1.25) && isLong) ||
      (exceeds(1.75) && hasRisen(4.5)) ||
      (exceeds(1) && (isOutwaited || hasRisen(10)))
    );
  }
}

function climbFrom(latencyMs: number, waiting: number, nowMs: number): Climb {
  const levels = { baseMs: latencyMs, firstMs: latencyMs, peakMs: latencyMs };
  return { ...levels, startMs: nowMs, peakAtMs: nowMs, waitingAtStart: waiting, steps: 0, arrivals: 0, replies: 0 };
}
