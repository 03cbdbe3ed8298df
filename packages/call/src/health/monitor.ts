import type { TryKind } from '../call-trace';
import { Comparison } from './comparison';
import { Rescues } from './rescues';
import type { AsideReason, ServerRecord } from './server-stats';
import { type Instances, Suspects, type Waiting } from './suspects';
import { TryCounter } from './try-counter';
import type { TrackedTry } from './waiting-tries';
import { LONGEST_PAUSE, Waits } from './waits';

const SHUFFLE_MS = 60_000;
/**
 * Tries lost to a rescue, with no reply between, that set an instance aside. Rescues end tries before they pass the higher
 * rungs, and cannot be compared themselves, as one leads to more.
 */
const MAX_RESCUES = 12;

/** The try that has answered a call in another's place. */
export interface Winner {
  readonly kind: TryKind;
  readonly tookMs: number;
}

/** Keeps one service's comparisons, and takes what they find to `Suspects` and `Rescues`. */
export class Monitor {
  /** The tries that wait for the head of a reply, and those that wait for its end. */
  readonly heads: Waits;
  readonly bodies: Waits;
  /** Until then, bad requests may be arriving in step with the instances' turns. */
  shuffleUntilMs = -Infinity;
  readonly #instances: Instances;
  readonly #afterMs: number;
  readonly #suspects: Suspects;
  readonly #rescues: Rescues;
  readonly #settled = new TryCounter('settled');
  readonly #failures: Record<Exclude<AsideReason, 'stalled'>, Comparison>;
  /** An instance that fails in several ways stands out sooner in their sum. */
  readonly #anyFailure: Comparison;
  /** A hedge ends a slow try before it can pass many rungs, so the tries that lose to one are compared too. */
  readonly #lostToHedges: Comparison;

  /** `afterMs` is Infinity if waits are not looked at. */
  constructor(instances: Instances, afterMs: number) {
    this.#instances = instances;
    this.#afterMs = afterMs;
    const suspects = (this.#suspects = new Suspects(instances, afterMs, (record, nowMs) => {
      this.forget(record);
      this.shuffleUntilMs = record.nextTestAtMs = nowMs + SHUFFLE_MS;
    }));
    this.heads = new Waits(instances, new TryCounter('sent'), afterMs, suspects.note.bind(suspects));
    this.bodies = new Waits(instances, new TryCounter('answered'), afterMs, suspects.note.bind(suspects));
    this.#rescues = new Rescues(instances, this.heads, suspects, afterMs);
    this.#lostToHedges = new Comparison(instances, {
      reason: 'stalled',
      counter: this.heads.counter,
      pauseMs: LONGEST_PAUSE * afterMs,
    });
    this.#anyFailure = new Comparison(instances, { reason: 'errors', counter: this.#settled });
    this.#failures = {
      errors: new Comparison(instances, { reason: 'errors', counter: this.#settled }),
      unreachable: new Comparison(instances, { reason: 'unreachable', counter: this.#settled }),
      cut: new Comparison(instances, { reason: 'cut', counter: this.#settled }),
    };
  }

  get hasWaitingTries(): boolean {
    return this.heads.list.size + this.bodies.list.size > 0;
  }

  get hasSuspicions(): boolean {
    return this.#suspects.hasWork;
  }

  /** While the service is overloaded its queues differ widely, and an instance that still answers is needed. */
  review(isOverloaded: boolean, nowMs: number): void {
    const [lateHeads, lateBodies] = [this.heads.review(nowMs), this.bodies.review(nowMs)];
    const isExempt = ({ repliedAtMs }: ServerRecord): boolean =>
      isOverloaded && nowMs - repliedAtMs < 4 * this.#afterMs;
    const waitsAt = (record: ServerRecord): Waiting => {
      const sinceMs = lateHeads.get(record)?.[0]?.sinceMs;
      if (sinceMs === undefined) return lateBodies.has(record) ? 'late' : 'none';
      const isSilent = record.repliedAtMs <= sinceMs && nowMs - sinceMs >= LONGEST_PAUSE * this.#afterMs;
      return isSilent ? 'beyond-a-pause' : 'late';
    };
    this.#suspects.review(waitsAt, isExempt, nowMs);
    for (const [record, late] of lateHeads) if (!isExempt(record)) this.#rescues.review(record, late, nowMs);
  }

  /** For the head of a reply below 500. */
  answered(theTry: TrackedTry, waitedMs: number, nowMs: number): void {
    const { record, order } = theTry;
    if (waitedMs < this.#afterMs && order > record.promptOrder) record.promptOrder = order;
    if (order > record.outrunOrder) record.outrunOrder = 0;
    record.rescuesInRow = 0;
    this.#settled.count(record);
    this.bodies.begin(theTry, nowMs);
  }

  /** A reply that breaks off after its head has been counted already. */
  failed(
    { record, startMs }: TrackedTry,
    reason: Exclude<AsideReason, 'stalled'>,
    wasAnswered: boolean,
    nowMs: number,
  ): void {
    if (record.isAside) return;
    const position = wasAnswered ? this.#settled.positionOf(record) : this.#settled.count(record);
    this.#failures[reason].add({ record, position, startMs }, nowMs);
    this.#anyFailure.add({ record, position, startMs }, nowMs);
    this.#suspects.weigh(this.#failures[reason], record, 'none', nowMs);
    if (reason === this.#anyFailure.reason) this.#suspects.weigh(this.#anyFailure, record, 'none', nowMs);
  }

  /** For a try that has waited longer than its winner took. */
  overtaken(theTry: TrackedTry, waitedMs: number, { kind, tookMs }: Winner, nowMs: number): void {
    const { record, order } = theTry;
    if (waitedMs < this.#afterMs) return;
    if (kind === 'hedge') {
      this.#lostToHedges.add(theTry, nowMs);
      this.#suspects.note(this.#lostToHedges, record);
    } else {
      if (tookMs < Math.max(this.#afterMs, waitedMs / 4)) record.outrunOrder = Math.max(record.outrunOrder, order);
      const isSilent = nowMs - record.repliedAtMs >= LONGEST_PAUSE * this.#afterMs;
      if (++record.rescuesInRow >= MAX_RESCUES && isSilent && this.#instances.maySetAside(record, 'stalled', nowMs))
        this.#instances.setAside(record, 'stalled', nowMs);
    }
  }

  forget(record: ServerRecord): void {
    for (const each of [
      this.heads,
      this.bodies,
      this.#lostToHedges,
      this.#anyFailure,
      ...Object.values(this.#failures),
    ])
      each.forget(record);
    record.promptOrder = this.#instances.lastOrder;
    record.outrunOrder = record.rescuesInRow = 0;
  }
}
