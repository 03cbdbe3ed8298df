import { RollingWindow } from '../time/rolling-window';
import {
  type CallOutcome,
  type Counted,
  ERRORS,
  LATENCY_BUCKETS,
  latencyBucketOf,
  type Outcome,
  OUTCOMES,
  totalOf,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
} from './traffic-report';

const STEPS = 10;
const RETRIES = OUTCOMES.length;
const DRAWN = RETRIES + 1;
const DRAWN_FAILURES = DRAWN + 1;
const FIRST_BUCKET = DRAWN_FAILURES + 1;
const MAX_NAMES = 100;
const IS_ERROR = OUTCOMES.map((outcome) => ERRORS.includes(outcome));

/** Counts over the window by name, for what is rare. */
class NamedCounts {
  readonly #windows = new Map<string, RollingWindow>();

  add(name: string, nowMs: number): void {
    if (this.#windows.size >= MAX_NAMES && !this.#windows.has(name) && this.read(nowMs).length >= MAX_NAMES) return;
    const window = this.#windows.get(name) ?? new RollingWindow(TRAFFIC_WINDOW_MS, STEPS);
    this.#windows.set(name, window);
    window.add(nowMs);
  }

  read(nowMs: number): Counted<string> {
    for (const [name, window] of this.#windows) if (window.sum(nowMs) === 0) this.#windows.delete(name);
    return Array.from(this.#windows, ([name, window]) => [name, window.sum(nowMs)]);
  }
}

/** Counts calls over the last ten seconds, in a fixed amount of memory and with no timer. */
export class TrafficMeter {
  readonly failures = new NamedCounts();
  readonly uncounted = new NamedCounts();
  usedAtMs = -Infinity;
  #erredAtMs = -Infinity;
  readonly #window = new RollingWindow(TRAFFIC_WINDOW_MS, STEPS, FIRST_BUCKET + LATENCY_BUCKETS);

  /** A call that was refused has no latency, which would only flatter the service. */
  count(outcome: CallOutcome, latencyMs: number | undefined, nowMs: number): void {
    this.usedAtMs = nowMs;
    const column = OUTCOMES.indexOf(outcome);
    if (IS_ERROR[column]) this.#erredAtMs = nowMs;
    this.#window.add(nowMs, column);
    if (latencyMs !== undefined) this.#window.add(nowMs, FIRST_BUCKET + latencyBucketOf(latencyMs));
  }

  countRetries(count: number, nowMs: number): void {
    this.#window.add(nowMs, RETRIES, count);
  }

  /** For a try that has been counted, if chance alone sent it. */
  countDrawn(outcome: CallOutcome, nowMs: number): void {
    this.#window.add(nowMs, DRAWN);
    if (ERRORS.includes(outcome)) this.#window.add(nowMs, DRAWN_FAILURES);
  }

  readDrawn(nowMs: number): TrafficReport['drawn'] {
    return { tries: this.#window.sum(nowMs, DRAWN), failures: this.#window.sum(nowMs, DRAWN_FAILURES) };
  }

  read(nowMs: number): Partial<TrafficReport> {
    const window = this.#window;
    const outcomes = OUTCOMES.map((outcome, column): [Outcome, number] => [outcome, window.sum(nowMs, column)]);
    const latency: Counted<number> = [];
    for (let bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
      const count = window.sum(nowMs, FIRST_BUCKET + bucket);
      if (count > 0) latency.push([bucket, count]);
    }
    return {
      perSecond: (1000 * totalOf(outcomes)) / window.coveredMs(nowMs),
      outcomes,
      calmMs: Math.round(nowMs - this.#erredAtMs),
      latency,
      retries: window.sum(nowMs, RETRIES),
      failures: this.failures.read(nowMs),
      uncounted: this.uncounted.read(nowMs),
    };
  }
}
