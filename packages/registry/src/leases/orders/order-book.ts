import { crc32 } from 'node:zlib';
import type { Clock } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { keyOfOrder, type Order } from '@rollcall/core/orders';
import { type Stamp, wallMsOf } from '../record/stamp';

/** A node that has been away for longer can bring back an order that was lifted meanwhile. */
const LIFTED_KEPT_MS = 30 * 24 * 3_600_000;
const MAX_LIFTED = 5_000;

/** An order, or the mark that it was lifted, which then says who did that, when and why. */
export type Entry = Order & { stamp: Stamp; isLifted?: true };
export type EntryOf<Kind extends Order['kind']> = Extract<Entry, { kind: Kind }>;

export interface OrderChange {
  entry: Entry;
  previous: Entry | undefined;
}

/** As others are shown it. */
export function orderOf(entry: Entry): Order {
  return Object.fromEntries(
    Object.entries(entry).filter(([key]) => key !== 'stamp' && key !== 'isLifted'),
  ) as unknown as Order;
}

/** The latest word on each order. The later stamp wins, so books merge to the same in any order and any number of times. */
export class OrderBook {
  /** In the order in which they changed here. */
  readonly #entries = new Map<string, { entry: Entry; turn: number }>();
  #turn = 0;
  #summary: { inForce: Entry[]; drains: Map<string | undefined, EntryOf<'drain'>[]>; digest: number } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onChange: (change: OrderChange) => void,
  ) {}

  /** Equal at nodes that have the same orders in force. */
  get digest(): number {
    return this.#summarized().digest;
  }

  /** Oldest first. */
  inForce(): readonly Entry[] {
    return this.#summarized().inForce;
  }

  /** With those that were lifted. */
  all(): Entry[] {
    return Array.from(this.#entries.values(), ({ entry }) => entry);
  }

  /** Also if it was lifted. */
  latest(terms: Parameters<typeof keyOfOrder>[0]): Entry | undefined {
    return this.#entries.get(keyOfOrder(terms))?.entry;
  }

  /** The one in force. */
  of<Kind extends 'split' | 'release'>(kind: Kind, app: string): EntryOf<Kind> | undefined {
    const entry = this.#entries.size > 0 ? this.latest({ kind, app }) : undefined;
    return entry?.isLifted ? undefined : (entry as EntryOf<Kind> | undefined);
  }

  /** Those in force that may cover an instance of this app. */
  drainsFor(app: string): EntryOf<'drain'>[] {
    const { drains } = this.#summarized();
    return [...(drains.get(app) ?? []), ...(drains.get(undefined) ?? [])];
  }

  /** Each call of the result gives the entries that have changed since the last. The first gives all. */
  follow(): () => Entry[] {
    let seenTurn = 0;
    return () => {
      const since = seenTurn;
      seenTurn = this.#turn;
      return since === seenTurn
        ? []
        : [...this.#entries.values()].flatMap(({ entry, turn }) => (turn > since ? entry : []));
    };
  }

  put(entry: Entry): void {
    const key = keyOfOrder(entry);
    const previous = this.#entries.get(key)?.entry;
    if (previous ? previous.stamp >= entry.stamp : this.isForgotten(entry)) return;
    this.#entries.delete(key);
    this.#entries.set(key, { entry, turn: ++this.#turn });
    this.#summary = undefined;
    if (entry.isLifted) this.#trim();
    this.onChange({ entry, previous });
  }

  isForgotten({ isLifted, stamp }: Entry): boolean {
    return isLifted === true && this.clock.wallMs() - wallMsOf(stamp) > LIFTED_KEPT_MS;
  }

  #trim(): void {
    let excess = this.#entries.size - this.inForce().length - MAX_LIFTED;
    for (const [key, { entry }] of this.#entries)
      if (entry.isLifted && (excess-- > 0 || this.isForgotten(entry))) this.#entries.delete(key);
  }

  #summarized() {
    if (this.#summary) return this.#summary;
    const inForce = this.all()
      .filter(({ isLifted }) => !isLifted)
      .sort((a, b) => (a.stamp < b.stamp ? -1 : 1));
    const drains = inForce.filter((entry) => entry.kind === 'drain');
    const digest = crc32(inForce.map(({ stamp }) => stamp).join());
    return (this.#summary = { inForce, drains: grouped(drains, ({ app }) => app), digest });
  }
}
