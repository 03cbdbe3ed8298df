import type { Instance, InstanceKey } from '@rollcall/core';
import { keyOf } from '@rollcall/core/model';
import { imposedStatus, latestStamp, type LiveState, type RecordState } from './record/record-state';

const MAX_WAITING = 10_000;

/** Operators' drains and edits of instances that a restart has not brought back. Each waits for its next registration. */
export class WaitingChanges {
  readonly #states = new Map<string, LiveState>();

  /** Oldest first. */
  list(): LiveState[] {
    return [...this.#states.values()];
  }

  /** It passes over a state in which no operator has changed anything. */
  add(state: LiveState): void {
    if (!imposedStatus(state) && !state.edits) return;
    this.#states.set(keyOf(state.instance), state);
    const [oldest = ''] = this.#states.keys();
    if (this.#states.size > MAX_WAITING) this.#states.delete(oldest);
  }

  forget(key: InstanceKey): void {
    if (this.#states.size > 0) this.#states.delete(keyOf(key));
  }

  /** The record with what waited for it, unless another node has since seen the instance leave. */
  takeFor(offered: Instance, known: RecordState): { record: Instance; edits: RecordState['edits'] } | undefined {
    const state = this.#states.get(keyOf(offered));
    this.forget(offered);
    if (!state || known.cancelledAt > latestStamp(state)) return undefined;
    const { edits } = state;
    const overriddenStatus = imposedStatus(state) ?? offered.overriddenStatus;
    return { record: { ...offered, overriddenStatus, metadata: { ...offered.metadata, ...edits } }, edits };
  }
}
