import type { InstanceKey } from '@rollcall/core';
import { keyOf } from '@rollcall/core/model';
import type { RecordState } from './record/record-state';

/** Times are on the awake clock. */
export interface Departure extends InstanceKey {
  /** Still live for an instance that was evicted: it may be renewing at a node that we cannot reach. */
  readonly state: RecordState;
  readonly goneAtMs: number;
  readonly heardAtMs: number;
}

/** Remembers instances that have left, so that older news of them is known for what it is. */
export class Departures {
  readonly #departures = new Map<string, Departure>();
  readonly #retentionMs: number;
  readonly #maxSize: number;

  constructor(retentionMs: number, maxSize: number) {
    this.#retentionMs = retentionMs;
    this.#maxSize = maxSize;
  }

  get(key: InstanceKey): Departure | undefined {
    return this.#departures.get(keyOf(key));
  }

  /** Without the overdue ones that wait behind younger departures, or nodes would hand them round for ever. */
  recent(nowMs: number): Departure[] {
    return [...this.#departures.values()].filter((departure) => !this.#isOverdue(departure, nowMs));
  }

  add(departure: Departure, nowMs: number): void {
    this.delete(departure);
    this.#departures.set(keyOf(departure), departure);
    if (this.#departures.size > this.#maxSize) this.trim(nowMs);
  }

  delete(key: InstanceKey): void {
    this.#departures.delete(keyOf(key));
  }

  trim(nowMs: number): void {
    for (const [key, departure] of this.#departures) {
      if (!this.#isOverdue(departure, nowMs) && this.#departures.size <= this.#maxSize) return;
      this.#departures.delete(key);
    }
  }

  #isOverdue({ goneAtMs }: Departure, nowMs: number): boolean {
    return nowMs - goneAtMs > this.#retentionMs;
  }
}
