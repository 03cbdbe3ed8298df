import { TICK_MS } from './awake-clock';
import type { SelfPreservationStatus } from './events';
import type { Internals } from './internals';
import type { LeaseStore } from './lease-store';
import { BY_ORDER, overridesDue } from './orders/drain-overrides';
import type { OrderChange } from './orders/order-book';
import { overridden } from './record/writes';
import { countRenewals, type RenewalCount } from './renewal-count';
import { SelfPreservation } from './self-preservation';

type Announce = (event: 'selfPreservation' | 'swept', status: SelfPreservationStatus) => void;

/** The work that time brings, as opposed to a write: it ends expired leases, and keeps records in step with orders. */
export class Sweeper {
  readonly #preservation: SelfPreservation;
  #nextSweepAtMs = 0;
  #hasDrainNews = false;

  constructor(
    private readonly store: LeaseStore,
    private readonly internals: Internals,
    private readonly announce: Announce,
  ) {
    this.#preservation = new SelfPreservation(internals.options.selfPreservation);
  }

  noteOrder({ entry }: OrderChange): void {
    this.#hasDrainNews ||= entry.kind === 'drain';
  }

  status(): SelfPreservationStatus {
    const nowMs = this.store.awake.nowMs();
    return this.#statusOf(countRenewals(this.store, nowMs), nowMs);
  }

  tick(): void {
    const nowMs = this.store.awake.nowMs();
    this.#keepOrders(nowMs);
    this.internals.ticked();
    // Ticks come a little early or late, so the sweep takes the one nearest to its time.
    if (nowMs + TICK_MS / 2 < this.#nextSweepAtMs) return;
    this.#nextSweepAtMs = nowMs + this.internals.options.sweepIntervalMs;
    this.#sweep(nowMs);
  }

  #sweep(nowMs: number): void {
    const { store, internals } = this;
    store.catalog.age(nowMs);
    store.departures.trim(nowMs);

    const wasHolding = this.#preservation.holdsUntilMs !== undefined;
    const counted = countRenewals(store, nowMs);
    const evictions = this.#preservation.chooseEvictions(counted, nowMs);
    const status = this.#statusOf(counted, nowMs);
    if (status.holding !== wasHolding) this.announce('selfPreservation', status);
    this.announce('swept', status);
    for (const lease of evictions) {
      // A listener may have cancelled or renewed it since the count.
      const isUntouched = lease.instance.action !== 'DELETED' && lease.heardAtMs < nowMs;
      if (!isUntouched || internals.spares(lease, nowMs)) continue;
      store.remove('evicted', lease, lease.state);
      internals.wrote(lease.instance, 'eviction');
    }
  }

  #keepOrders(nowMs: number): void {
    const { store, internals } = this;
    const { isCopying } = internals;
    if (!isCopying) internals.desk.sweep(nowMs);
    const isNeeded = store.orders.inForce().length > 0 && internals.links().some(({ lacksOrders }) => lacksOrders);
    const due = isCopying || !(isNeeded || this.#hasDrainNews) ? [] : overridesDue(store, isNeeded);
    this.#hasDrainNews &&= isCopying;
    for (const { lease, ...override } of due) {
      const moment = store.momentAfter(lease.state, { mark: BY_ORDER });
      store.publish('statusChanged', lease, overridden(lease.state, override, moment));
      internals.wrote(lease.instance, 'override');
    }
    store.settleWeights();
  }

  #statusOf(counted: RenewalCount, nowMs: number): SelfPreservationStatus {
    const { holdsUntilMs } = this.#preservation;
    return {
      enabled: this.internals.options.selfPreservation.enabled,
      holding: holdsUntilMs !== undefined,
      holdRemainingMs: holdsUntilMs === undefined ? undefined : Math.max(0, Math.round(holdsUntilMs - nowMs)),
      silentInstances: counted.silent.length,
      expectedRenewalsPerMinute: Math.round(counted.expectedRenewalsPerMinute),
      renewalThreshold: this.#preservation.threshold(counted),
      renewalsLastMinute: this.store.renewals.sum(nowMs),
    };
  }
}
