import { RollingWindow } from '@rollcall/core/time';
import { FALLBACK_OUTCOMES, OUTCOMES } from '../outcomes';
import { type Distribution, Histogram } from './histogram';

/** `thrown` is every call that ended in an error for its caller. */
const COUNTS = [...OUTCOMES, ...FALLBACK_OUTCOMES, 'thrown'] as const;
const MOST_ACTIVE = COUNTS.length;

export type Count = (typeof COUNTS)[number];

export interface CallFigures {
  /** Over the circuit's window. */
  counts: Record<Count, number>;
  recentlyMostActive: number;
  /** The action alone, over the last minute. */
  executionMs: Distribution;
  /** With the queue and the fallback. */
  totalMs: Distribution;
}

export class CallMetrics {
  readonly execution = new Histogram();
  readonly total = new Histogram();
  readonly #window: RollingWindow;

  constructor(windowMs: number) {
    this.#window = new RollingWindow(windowMs, 10, COUNTS.length + 1);
  }

  count(what: Count, nowMs: number): void {
    this.#window.add(nowMs, COUNTS.indexOf(what));
  }

  noteActive(active: number, nowMs: number): void {
    this.#window.raise(nowMs, MOST_ACTIVE, active);
  }

  /** Of the calls that it has run or refused. */
  perSecond(nowMs: number): number {
    const calls = OUTCOMES.reduce(
      (sum, what, column) => (what === 'fromCache' ? sum : sum + this.#window.sum(nowMs, column)),
      0,
    );
    return (1000 * calls) / this.#window.coveredMs(nowMs);
  }

  figures(nowMs: number): CallFigures {
    const counts = COUNTS.map((what, column) => [what, this.#window.sum(nowMs, column)]);
    return {
      counts: Object.fromEntries(counts) as CallFigures['counts'],
      recentlyMostActive: this.#window.peak(nowMs, MOST_ACTIVE),
      executionMs: this.execution.distribution(nowMs),
      totalMs: this.total.distribution(nowMs),
    };
  }
}
