import { RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import {
  describeOrder,
  keyOfOrder,
  type Order,
  type OrderTerms,
  type Release,
  RELEASE_LEASE_MS,
} from '@rollcall/core/orders';
import type { LeaseStore } from '../lease-store';
import { wallMsOf } from '../record/stamp';
import type { Entry } from './order-book';

/** A release that is found this old, as in Redis after a restart, gets no new lease. */
const RELEASE_STALE_MS = 5 * 60_000;
const ID_FORGOTTEN_MS = 24 * 3_600_000;
const MAX_ORDERS = { ofApp: 500, inAll: 5_000 };

export type Author = Pick<Order, 'by' | 'why'>;

/** The order cannot be given while another stands as it does. */
export class OrderConflict extends Error {}

/** Gives and lifts orders at this node, and ends those whose time is up. */
export class OrderDesk {
  /** Since when each release has gone without renewal, and each drained id without an instance, by its stamp. */
  #idleSinceMs = new Map<string, number>();

  constructor(private readonly store: LeaseStore) {}

  /** Throws `OrderConflict` and `REGISTRY_FULL`. */
  give(terms: OrderTerms, author: Author): Entry {
    this.#requireRoom(terms);
    if (terms.kind === 'release') return this.#release(terms, author);
    const entry = this.#write(terms, author);
    if (terms.kind === 'split') this.#endRelease(terms.app, { by: author.by, why: 'A split has taken its place.' });
    return entry;
  }

  /** Undefined if it is not in force. A release is lifted only by its own run, unless none is named. */
  lift(terms: OrderTerms, author: Author): Entry | undefined {
    const entry = this.store.orders.latest(terms);
    if (!entry || entry.isLifted) return undefined;
    if (entry.kind === 'release' && terms.kind === 'release' && terms.run !== '' && terms.run !== entry.run)
      return undefined;
    if (terms.kind === 'split') this.#endRelease(terms.app, { by: author.by, why: 'The split was cleared.' });
    return this.#write(entry, author, true);
  }

  sweep(nowMs: number): void {
    const { orders, catalog, clock } = this.store;
    const earlier = this.#idleSinceMs;
    this.#idleSinceMs = new Map();
    for (const entry of orders.inForce()) {
      const isVacant = entry.kind === 'drain' && entry.id !== undefined && !catalog.lease(entry.app ?? '', entry.id);
      if (entry.kind !== 'release' && !isVacant) continue;
      const sinceMs = earlier.get(entry.stamp) ?? nowMs;
      this.#idleSinceMs.set(entry.stamp, sinceMs);
      if (isVacant && nowMs - sinceMs >= ID_FORGOTTEN_MS) this.#lapse(entry, 'The instance has been away for a day.');
      const isStale = nowMs - sinceMs >= RELEASE_LEASE_MS || clock.wallMs() - wallMsOf(entry.stamp) > RELEASE_STALE_MS;
      if (entry.kind === 'release' && isStale) this.#lapse(entry, 'Its command has stopped, or has lost the registry.');
    }
  }

  #release(terms: Release, author: Author): Entry {
    const { app, version, run, percent } = terms;
    const { orders } = this.store;
    const last = orders.latest(terms);
    const isSameRun = last?.kind === 'release' && last.run === run;
    // Its last order is sent again if the answer is lost.
    if (last?.isLifted && isSameRun && last.percent === 100) return last;
    if (last?.isLifted && isSameRun) throw new OrderConflict(`It was ended by ${last.by}. ${last.why ?? ''}`.trim());
    if (last && !last.isLifted && !isSameRun)
      throw new OrderConflict(`The ${describeOrder(last)} is under way, by ${last.by}.`);
    if (percent === 100) {
      this.#write(
        { kind: 'split', app, shares: [{ version, percent }] },
        { by: author.by, why: author.why ?? 'It was released.' },
      );
      return this.#write(terms, author, true);
    }
    // This is what stands once the release has ended in any other way.
    const shares = orders.of('split', app)?.shares ?? [];
    const isHeldBack = shares.some((share) => share.version === version && share.percent === 0);
    const entry = this.#write(terms, author, false, isSameRun ? last.atMs : undefined);
    if (isHeldBack) return entry;
    const others = shares.filter((share) => share.version !== version);
    const why = `Version ${version} gets calls only as it is released.`;
    this.#write({ kind: 'split', app, shares: [...others, { version, percent: 0 }] }, { by: author.by, why });
    return entry;
  }

  #endRelease(app: string, author: Author): void {
    const release = this.store.orders.of('release', app);
    if (release) this.#write(release, author, true);
  }

  #write(terms: OrderTerms, { by, why }: Author, isLifted = false, sinceMs?: number): Entry {
    const { orders } = this.store;
    const { stamp, wallMs } = this.store.momentAfter(orders.latest(terms)?.stamp ?? '');
    const entry: Entry = { ...terms, by, why, atMs: sinceMs ?? wallMs, stamp, isLifted: isLifted || undefined };
    orders.put(entry);
    return entry;
  }

  /** Its stamp is just after the order's own, so that any later word on it wins, however long that takes to come. */
  #lapse(entry: Entry, why: string): void {
    const atMs = this.store.clock.wallMs();
    this.store.orders.put({ ...entry, by: 'the registry', why, atMs, stamp: `${entry.stamp}_`, isLifted: true });
  }

  #requireRoom(terms: OrderTerms): void {
    const others = this.store.orders.inForce().filter((entry) => keyOfOrder(entry) !== keyOfOrder(terms));
    const ofApp = others.filter(({ app }) => app === terms.app).length;
    if (ofApp < MAX_ORDERS.ofApp && others.length < MAX_ORDERS.inAll) return;
    const [whose, limit] =
      ofApp < MAX_ORDERS.ofApp
        ? ['The registry', MAX_ORDERS.inAll]
        : [quote(terms.app ?? 'The fleet'), MAX_ORDERS.ofApp];
    throw new RollcallError('REGISTRY_FULL', `${whose} has its limit of ${limit} orders; lift some first.`);
  }
}
