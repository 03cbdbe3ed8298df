import type { Instance } from '@rollcall/core';
import { type HeldLease, isSilent, patienceMs } from './held-lease';

/**
 * Knows which leases are silent without reading them all. Each is filed under the second in which it could first be, and
 * is looked at again then. A heartbeat tells it nothing, and so costs nothing here.
 */
export class SilenceWatch {
  readonly #bySecond = new Map<number, Set<HeldLease>>();
  readonly #silent = new Set<HeldLease>();
  readonly #countByInterval = new Map<number, number>();

  /** The sum of each lease's own rate. */
  get renewalsPerMinute(): number {
    return [...this.#countByInterval].reduce((sum, [intervalSecs, count]) => sum + (60 * count) / intervalSecs, 0);
  }

  /** After each write, with the record that the lease had before it. */
  update(lease: HeldLease, before: Instance | undefined): void {
    if (before) this.#count(before, -1);
    this.#silent.delete(lease);
    this.#unfile(lease);
    if (lease.instance.action === 'DELETED') return;
    this.#count(lease.instance, 1);
    this.#file(lease);
  }

  silentAt(nowMs: number): HeldLease[] {
    const due = [...this.#bySecond].flatMap(([second, leases]) =>
      second * 1000 <= nowMs && this.#bySecond.delete(second) ? [...leases] : [],
    );
    for (const lease of [...this.#silent, ...due]) {
      if (isSilent(lease, nowMs)) this.#silent.add(lease);
      else {
        this.#silent.delete(lease);
        this.#file(lease);
      }
    }
    return [...this.#silent];
  }

  #file(lease: HeldLease): void {
    // A second early, as a heartbeat that comes directly is given that much less time than a relayed one.
    const second = (lease.filedSecond = Math.floor((lease.heardAtMs + patienceMs(lease)) / 1000) - 1);
    this.#bySecond.set(second, (this.#bySecond.get(second) ?? new Set()).add(lease));
  }

  #unfile(lease: HeldLease): void {
    const leases = this.#bySecond.get(lease.filedSecond);
    if (leases?.delete(lease) && leases.size === 0) this.#bySecond.delete(lease.filedSecond);
  }

  #count({ lease: { renewalIntervalSecs } }: Instance, step: number): void {
    const count = (this.#countByInterval.get(renewalIntervalSecs) ?? 0) + step;
    if (count > 0) this.#countByInterval.set(renewalIntervalSecs, count);
    else this.#countByInterval.delete(renewalIntervalSecs);
  }
}
