import type { Instance } from '@rollcall/core';
import { placementOf } from '@rollcall/core/model';
import { covers } from '@rollcall/core/orders';
import type { OrderBook } from './order-book';
import { weigh, weighted, type Weighing } from './weights';

/** What the orders make of the records that callers are shown. It follows from the orders and the records alone. */
export class OrderEffects {
  readonly #weighings = new Map<string, Weighing>();
  /** Apps with a split whose instances have changed since they were weighed. */
  readonly #stale = new Set<string>();

  constructor(private readonly book: OrderBook) {}

  /** Until its app is weighed again, a new instance gets the weight that the others of its version have. */
  shown(record: Instance): Instance {
    if (this.book.inForce().length === 0) return record;
    const drained = this.#drained(record);
    if (!this.#isSplit(record.app)) return drained;
    return { ...drained, metadata: weighted(record, this.#weighings.get(record.app) ?? new Map()) };
  }

  noteChange(app: string): void {
    if (this.#isSplit(app)) this.#stale.add(app);
  }

  staleApps(): string[] {
    return [...this.#stale];
  }

  /** `records` are all of the app's, with no order applied. */
  reweigh(app: string, records: readonly Instance[]): void {
    this.#stale.delete(app);
    this.#weighings.delete(app);
    if (!this.#isSplit(app)) return;
    const up = records.filter((record) => this.#drained(record).status === 'UP');
    this.#weighings.set(app, weigh(up, this.book.of('split', app)?.shares ?? [], this.book.of('release', app)));
  }

  #isSplit(app: string): boolean {
    return (this.book.of('split', app) ?? this.book.of('release', app)) !== undefined;
  }

  #drained(record: Instance): Instance {
    const placement = placementOf(record);
    if (!this.book.drainsFor(record.app).some((drain) => covers(drain, placement))) return record;
    // UNKNOWN is how a client is asked to register again, and gets no calls either.
    const status = record.status === 'UNKNOWN' ? record.status : 'OUT_OF_SERVICE';
    return { ...record, status, overriddenStatus: 'OUT_OF_SERVICE' };
  }
}
