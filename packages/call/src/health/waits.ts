// Turns waiting into bad tries that can be compared. There is a ladder of waits, each twice the last, and a comparison
// for each rung. A try that passes a rung is a bad try there, whether it is answered later or not. It is compared with the
// siblings' tries that passed a quarter of that wait, so an instance that is only a little slower is never found.
import { Comparison, type Fleet } from './comparison';
import { RecentTries } from './recent-tries';
import type { ServerRecord } from './server-stats';
import type { TryCounter } from './try-counter';
import { type TrackedTry, WaitingTries } from './waiting-tries';

/** A sibling's try is as slow if it is within this many rungs. */
const MARGIN_RUNGS = 2;
const MARGIN = 2 ** MARGIN_RUNGS;
/** By default they run from 62 ms to 32 s. */
const RUNGS = 10;
/** In multiples of `afterMs`: the longest pause, as for garbage collection, that a healthy instance may make. */
export const LONGEST_PAUSE = 8;
/** A wait that this share of the siblings' tries match is part of the service's work. */
const USUAL_SHARE = 0.1;

/** The tries that wait for one thing: the head of their reply, or its end. */
export class Waits {
  readonly list = new WaitingTries();
  readonly recent = new RecentTries();
  readonly #afterMs: number;
  readonly #rungs: { readonly ms: number; readonly comparison: Comparison }[] = [];
  readonly #onLate: (comparison: Comparison, record: ServerRecord) => void;

  /** No wait under `afterMs` is late. */
  constructor(
    fleet: Fleet,
    readonly counter: TryCounter,
    afterMs: number,
    onLate: (comparison: Comparison, record: ServerRecord) => void,
  ) {
    this.#afterMs = afterMs;
    this.#onLate = onLate;
    const longestPauseMs = LONGEST_PAUSE * afterMs;
    for (let rung = 0; rung < RUNGS; rung++) {
      const ms = (afterMs / MARGIN) * 2 ** rung;
      const pauseMs = ms < longestPauseMs ? longestPauseMs : 0;
      const yardstick = this.#rungs[rung - MARGIN_RUNGS]?.comparison;
      this.#rungs.push({ ms, comparison: new Comparison(fleet, { reason: 'stalled', counter, pauseMs, yardstick }) });
    }
  }

  begin(theTry: TrackedTry, nowMs: number): void {
    theTry.listedAtMs = theTry.sinceMs = nowMs;
    theTry.position = this.counter.count(theTry.record);
    theTry.rungs = undefined;
    this.list.add(theTry);
  }

  /** `waitedMs` is undefined for a wait that says nothing of the instance. */
  end(theTry: TrackedTry, waitedMs: number | undefined, nowMs: number): void {
    this.list.remove(theTry);
    if (waitedMs === undefined) return;
    this.#climb(theTry, waitedMs, nowMs);
    if (!theTry.record.isGuest) this.recent.add(theTry.record, theTry.listedAtMs, waitedMs);
  }

  /** Notes the rungs that have been passed, and gives each instance's late tries, oldest first. */
  review(nowMs: number): Map<ServerRecord, TrackedTry[]> {
    const late = new Map<ServerRecord, TrackedTry[]>();
    for (let theTry = this.list.oldest; theTry; theTry = theTry.next) {
      if (nowMs - theTry.listedAtMs < this.#afterMs / MARGIN) break;
      const waitedMs = nowMs - theTry.sinceMs;
      this.#climb(theTry, waitedMs, nowMs);
      if (waitedMs >= this.#afterMs && !late.get(theTry.record)?.push(theTry)) late.set(theTry.record, [theTry]);
    }
    return late;
  }

  forget(record: ServerRecord): void {
    for (const { comparison } of this.#rungs) comparison.forget(record);
  }

  /** Whether the siblings seldom take that long. */
  isUnusual(record: ServerRecord, waitedMs: number, nowMs: number): boolean {
    return waitedMs >= this.#afterMs && this.shareAsSlow(record, waitedMs, nowMs) < USUAL_SHARE;
  }

  /**
   * Among the siblings' recent tries, or those from a time on. `doubt` adds slow ones, so that few never give 0. `withOwn`
   * adds the instance's own tries that have ended.
   */
  shareAsSlow(
    record: ServerRecord,
    waitedMs: number,
    nowMs: number,
    { doubt = 1, fromMs = -Infinity, withOwn = false } = {},
  ): number {
    const boundMs = waitedMs / MARGIN;
    let [slow, all] = [doubt, doubt];
    for (const past of this.recent.all) {
      if ((past.record === record && !withOwn) || past.startMs < fromMs || past.record.isAside) continue;
      all++;
      if (past.lastedMs >= boundMs) slow++;
    }
    const waitingFromMs = Math.max(fromMs, this.recent.fromMs);
    for (let theTry = this.list.newest; theTry && theTry.listedAtMs >= waitingFromMs; theTry = theTry.previous) {
      const other = theTry.record;
      if (other === record || nowMs - theTry.sinceMs < boundMs || other.isAside || other.isGuest) continue;
      all++;
      slow++;
    }
    return all > 0 ? slow / all : 0;
  }

  #climb(theTry: TrackedTry, waitedMs: number, nowMs: number): void {
    const { record } = theTry;
    for (;;) {
      const rung = this.#rungs[theTry.rungs?.length ?? 0];
      if (!rung || waitedMs < rung.ms) return;
      const passed = (theTry.rungs ??= []);
      const siblingsThen = passed[passed.length - MARGIN_RUNGS];
      passed.push(rung.comparison.siblingsOf(record));
      rung.comparison.add(theTry, nowMs, siblingsThen);
      if (siblingsThen) this.#onLate(rung.comparison, record);
    }
  }
}
