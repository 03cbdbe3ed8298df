import type { InstanceKey } from '@rollcall/core';
import { keyOf } from '@rollcall/core/internal';
import type { RecordState } from './state/record-state';

/** Times are on the awake clock. */
export interface Grave extends InstanceKey {
  /** Still live for an instance that was evicted: it may be renewing at a node that we cannot reach. */
  readonly state: RecordState;
  readonly goneAtMs: number;
  readonly heardAtMs: number;
}

/** Remembers instances that have left, so that older news of them is known for what it is. */
export class Graveyard {
  readonly #graves = new Map<string, Grave>();
  readonly #retentionMs: number;
  readonly #maxGraves: number;

  constructor(retentionMs: number, maxGraves: number) {
    this.#retentionMs = retentionMs;
    this.#maxGraves = maxGraves;
  }

  get(key: InstanceKey): Grave | undefined {
    return this.#graves.get(keyOf(key));
  }

  /** Without the overdue ones that wait behind younger graves, or nodes would hand them round for ever. */
  recent(nowMs: number): Grave[] {
    return [...this.#graves.values()].filter((grave) => !this.#isOverdue(grave, nowMs));
  }

  bury(grave: Grave, nowMs: number): void {
    this.delete(grave);
    this.#graves.set(keyOf(grave), grave);
    if (this.#graves.size > this.#maxGraves) this.trim(nowMs);
  }

  delete(key: InstanceKey): void {
    this.#graves.delete(keyOf(key));
  }

  trim(nowMs: number): void {
    for (const [key, grave] of this.#graves) {
      if (!this.#isOverdue(grave, nowMs) && this.#graves.size <= this.#maxGraves) return;
      this.#graves.delete(key);
    }
  }

  #isOverdue({ goneAtMs }: Grave, nowMs: number): boolean {
    return nowMs - goneAtMs > this.#retentionMs;
  }
}
