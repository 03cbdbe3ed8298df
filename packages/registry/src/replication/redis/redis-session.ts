import { randomUUID } from 'node:crypto';
import type { InstanceKey } from '@rollcall/core';
import { keyOfOrder } from '@rollcall/core/orders';
import { parseDocument } from '@rollcall/core/codec';
import { messageOf } from '@rollcall/core/errors';
import { keyOf } from '@rollcall/core/model';
import { pause } from '@rollcall/core/time';
import type { Internals } from '../../leases/internals';
import type { Entry } from '../../leases/orders/order-book';
import type { Copy } from '../../leases/replica';
import { readCopy, wireCopy } from '../copy-codec';
import type { LinkHealth } from '../link-health';
import { decodeMessage, emptyMessage, encodeMessage, type Message, messageFor, takeMessage } from '../message';
import { readEntry } from '../order-codec';
import { BATCH_SIZE, type Outbox, type Part, type Pending } from '../outbox';
import { RELAY_MS, relayReports, takeReports } from '../report-relay';
import type { Store, StoredRecord, StreamEntry } from './store';

const IDLE_MS = 60_000;
const RECOUNT_MS = 1_000;
/** A node passes on its instances' heartbeats, so one that is still there is heard again within this time. */
const ORDERLESS_MS = 5 * 60_000;

/** The stream has lost entries that this node had not read. */
export class FellBehind extends Error {}

/** Redis has lost the records and kept the stream, as it does when it evicts a key. */
export class RecordsLost extends Error {}

/**
 * One unbroken stretch of following the stream. Redis merges nothing: a node stores its whole state of an instance,
 * and any node that then reads less than it knows stores its own. So the last one stored holds every write.
 */
export class RedisSession {
  readonly #store: Store;
  readonly #internals: Internals;
  readonly #outbox: Outbox;
  readonly #health: LinkHealth;
  /** Not the node's id: what an earlier session gave up on may still be stored, and must then be put right. */
  readonly #id = randomUUID();
  /** Work as large as the registry, which the outbox has no room for. Each is replaced, and never added to. */
  #refill: InstanceKey[] = [];
  #rollCall: InstanceKey[] = [];
  /** Each node stores every change that it sees. */
  #newOrders: () => Entry[];
  #orderlessUntilMs = -Infinity;
  #cursor = '';
  /** Until the last of the refill has been stored. */
  #isRefilling = true;
  #isDraining = false;
  #isOver = false;
  #recountAtMs = 0;

  constructor(store: Store, internals: Internals, outbox: Outbox, health: LinkHealth) {
    this.#store = store;
    this.#internals = internals;
    this.#outbox = outbox;
    this.#health = health;
    this.#newOrders = internals.orders.follow();
  }

  /** Whether a node of an earlier release has lately been heard. */
  get lacksOrders(): boolean {
    return this.#internals.replica.uptimeMs < this.#orderlessUntilMs;
  }

  /** Merges all that Redis holds, and notes what it lacks. */
  async load(): Promise<void> {
    const { replica } = this.#internals;
    this.#outbox.hasOverflowed = false;
    // Redis keeps no heartbeats, so the other nodes are asked for theirs.
    this.#cursor = await this.#append({ ...emptyMessage(), callsRoll: true }).catch(async (error: unknown) => {
      // A Redis that takes no writes can still fill a starting node.
      if (this.#internals.isCopying && /\b(OOM|READONLY|MISCONF|NOREPLICAS)\b/.test(messageOf(error)))
        await this.#mergeRecords();
      throw error;
    });
    const { current, evicted } = await this.#mergeRecords();
    this.#rollCall = replica.roll();
    this.#refill = [...evicted, ...this.#rollCall.filter((key) => !current.has(keyOf(key)))];
  }

  /** Gives the keys that Redis has up to date, and the instances whose eviction it lacks. */
  async #mergeRecords(): Promise<{ current: Set<string>; evicted: InstanceKey[] }> {
    const { replica } = this.#internals;
    const current = new Set<string>();
    const evicted: InstanceKey[] = [];
    await this.#mergeOrders();
    for await (const page of this.#store.records()) {
      for (const text of page) {
        const copy = this.#internals.unlessSkipped(() => readCopy(parseDocument(text, 'json')));
        if (!copy) continue;
        const isBehind = this.#internals.absorb(copy);
        const ours = replica.copyOf(copy);
        if (ours?.goneMs !== undefined && ours.state.instance && (isBehind || copy.goneMs === undefined))
          evicted.push(ours);
        else if (!isBehind) current.add(keyOf(copy));
      }
    }
    return { current, evicted };
  }

  async #mergeOrders(): Promise<void> {
    const { orders } = this.#internals;
    const forgotten: string[] = [];
    for (const [key, text] of Object.entries(await this.#store.orders())) {
      const entry = this.#internals.unlessSkipped(() => readEntry(parseDocument(text, 'json')));
      if (entry) orders.put(entry);
      if (entry && !orders.latest(entry)) forgotten.push(key);
    }
    // A Redis that takes no writes can still be read, and the next load tries again.
    if (forgotten.length > 0) await this.#store.removeOrders(forgotten).catch(() => undefined);
  }

  /** Resolves once drained, and rejects at the first failure. */
  async follow(): Promise<void> {
    const ending = new AbortController();
    void relayReports(this.#internals, (batch) => this.#store.shareReports(batch), ending.signal);
    void this.#readReports(ending.signal);
    try {
      await Promise.race([this.#readStream(), this.#writeChanges()]);
    } finally {
      ending.abort();
      this.#isOver = true;
      this.#outbox.wake();
    }
  }

  drain(): void {
    this.#isDraining = true;
    this.#outbox.wake();
  }

  async #readStream(): Promise<void> {
    while (!this.#isOver) {
      const entries = await this.#store.entriesAfter(this.#cursor);
      if (!entries) throw new FellBehind();
      for (const entry of entries) this.#take(entry);
      this.#health.succeeded();
      await this.#checkRecords();
    }
  }

  /** A failure here must not end the session, which carries the leases. */
  async #readReports(signal: AbortSignal): Promise<void> {
    do {
      try {
        for (let batches; (batches = await this.#store.newReports()).length > 0;)
          for (const batch of batches) takeReports(batch, this.#internals);
      } catch (error) {
        this.#internals.logger.debug({ reason: messageOf(error) }, "Other nodes' reports were not read");
      }
    } while (await pause(RELAY_MS, signal, { keepAlive: false }));
  }

  /** Redis must have a record of each instance that is registered here, but for those that we have yet to store. */
  async #checkRecords(): Promise<void> {
    const { replica } = this.#internals;
    if (replica.uptimeMs < this.#recountAtMs || this.#isRefilling || this.#outbox.hasOverflowed) return;
    this.#recountAtMs = replica.uptimeMs + RECOUNT_MS;
    const expected = replica.leaseCount - this.#outbox.changeCount;
    if ((await this.#store.countRecords()) < expected) throw new RecordsLost();
  }

  #take({ id, previousId, writer, message: text }: StreamEntry): void {
    if (previousId !== this.#cursor) throw new FellBehind();
    this.#cursor = id;
    if (writer === this.#id) return;
    const message = decodeMessage(text, this.#internals);
    const { needed, differing } = takeMessage(message, this.#internals);
    for (const key of needed) this.#outbox.add(key, 'record');
    // A difference is usually a write on its way. Only what we lack altogether needs asking for.
    for (const key of differing) if (!this.#internals.replica.leaseOf(key)) this.#outbox.add(key, 'check');
    if (message.ordersDigest === undefined) this.#orderlessUntilMs = this.#internals.replica.uptimeMs + ORDERLESS_MS;
    if (!message.callsRoll) return;
    // Redis may have lost the orders that the new node has looked for.
    this.#newOrders = this.#internals.orders.follow();
    this.#rollCall = this.#internals.replica.roll();
    this.#outbox.wake();
  }

  async #writeChanges(): Promise<void> {
    const outbox = this.#outbox;
    while (!this.#isOver && !(this.#isDraining && outbox.size + this.#refill.length === 0)) {
      if (outbox.hasOverflowed && this.#refill.length === 0) {
        outbox.hasOverflowed = false;
        this.#refill = this.#internals.replica.roll();
      }
      this.#isRefilling = this.#refill.length > 0;
      const orders = this.#newOrders();
      if (orders.length > 0) await this.#sendOrders(orders);
      else if (outbox.isDue || this.#isDraining || this.#refill.length + this.#rollCall.length > 0) {
        await outbox.deliver(BATCH_SIZE, (batch) => this.#send(batch));
      } else {
        await outbox.wait(IDLE_MS);
      }
    }
  }

  async #send(batch: readonly Pending[]): Promise<void> {
    const some = (keys: InstanceKey[], part: Part): Pending[] =>
      keys.splice(-BATCH_SIZE).map(({ app, id }) => ({ app, id, parts: [part], sinceMs: 0 }));
    const backlog = this.#refill.length > 0 ? some(this.#refill, 'record') : some(this.#rollCall, 'renewal');
    const message = messageFor([...batch, ...backlog], this.#internals);
    if (message.copies.length + message.beats.length + message.wanted.length > 0) await this.#append(message);
  }

  /** Stored first, so that a node which is loading finds them either there or in the stream. */
  async #sendOrders(orders: Entry[]): Promise<void> {
    await this.#store.storeOrders(
      Object.fromEntries(orders.map((entry) => [keyOfOrder(entry), JSON.stringify(entry)])),
    );
    await this.#append({ ...emptyMessage(), orders });
  }

  #append(message: Message): Promise<string> {
    const text = encodeMessage({ ...message, ordersDigest: this.#internals.orders.digest });
    return this.#store.append(this.#id, text, message.copies.map(toStored));
  }
}

/** Without the ages of its lease, which would be wrong by the time that it is read. */
function toStored({ app, id, state, goneMs }: Copy): StoredRecord {
  return { app, id, goneMs, text: JSON.stringify(wireCopy({ app, id, state, goneMs })) };
}
