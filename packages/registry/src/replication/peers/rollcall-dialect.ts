import { keyOf } from '@rollcall/core/model';
import { bodyOf } from '../../http/caller';
import type { Internals } from '../../leases/internals';
import type { Entry } from '../../leases/orders/order-book';
import { decodeMessage, emptyMessage, encodeMessage, type Message, messageFor, takeMessage } from '../message';
import type { Pending } from '../outbox';
import type { Channel, Comparison, Dialect } from './dialect';

export const MESSAGE_PATH = '/api/v1/replication';

/**
 * Eureka's batches have no room for the version of a cancellation or an override, which is what makes the order of
 * delivery harmless. So Rollcall nodes send each other whole states.
 */
export class RollcallDialect implements Dialect {
  readonly kind = 'rollcall';
  readonly compareEveryMs = 30_000;
  lacksOrders = false;
  readonly #internals: Internals;
  readonly #channel: Channel;
  /** A failed exchange ends the conversation, and the next begins with all the orders. */
  readonly #newOrders: () => Entry[];
  #doOrdersDiffer = false;

  constructor(internals: Internals, channel: Channel) {
    this.#internals = internals;
    this.#channel = channel;
    this.#newOrders = internals.orders.follow();
  }

  async send(batch: readonly Pending[]): Promise<void> {
    const reply = await this.#exchange(messageFor(batch, this.#internals));
    for (const key of takeMessage(reply, this.#internals).needed) this.#channel.queue(key, 'record');
  }

  async compare(): Promise<Comparison> {
    const reply = await this.#exchange({ ...emptyMessage(), callsRoll: true });
    // The reply also lists heartbeats that the peer has only heard of from other nodes, so they count as hearsay.
    const { differing } = takeMessage(reply, this.#internals, true);
    const listed = new Set(reply.beats.map(keyOf));
    const lacking = this.#internals.replica.roll().filter((beat) => !listed.has(keyOf(beat)));
    return { differing: [...differing, ...lacking], isComplete: !reply.isCopying };
  }

  async #exchange(message: Message): Promise<Message> {
    const book = this.#internals.orders;
    const changed = this.#newOrders();
    const orders = this.#doOrdersDiffer ? book.all() : changed;
    const options = {
      body: encodeMessage({ ...message, orders, ...standingOf(this.#internals) }),
      isLarge: message.callsRoll,
    };
    const reply = decodeMessage(bodyOf(await this.#channel.call(MESSAGE_PATH, options)), this.#internals);
    for (const entry of reply.orders ?? []) book.put(entry);
    this.lacksOrders = reply.ordersDigest === undefined;
    this.#doOrdersDiffer = !this.lacksOrders && reply.ordersDigest !== book.digest;
    return reply;
  }
}

/** The receiving side. */
export function answerMessage(text: string, internals: Internals): string {
  const message = decodeMessage(text, internals);
  const { needed, differing } = takeMessage(message, internals);
  const { orders } = internals;
  return encodeMessage({
    copies: [...new Map(needed.map((key) => [keyOf(key), key])).values()].flatMap(
      (key) => internals.replica.copyOf(key) ?? [],
    ),
    beats: message.callsRoll ? internals.replica.roll() : [],
    wanted: differing,
    orders: (message.ordersDigest ?? orders.digest) === orders.digest ? [] : orders.all(),
    ...standingOf(internals),
  });
}

function standingOf({ orders, isCopying, recovery }: Internals): Partial<Message> {
  return { ordersDigest: orders.digest, isCopying, isRecovering: recovery.remainingMs > 0 };
}
