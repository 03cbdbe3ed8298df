import type { InstanceKey } from '@rollcall/core';
import { Fields, parseDocument } from '@rollcall/core/codec';
import type { Internals } from '../leases/internals';
import type { Entry } from '../leases/orders/order-book';
import type { Beat, Copy } from '../leases/replica';
import { readBeat, readCopy, readKey, wireCopy } from './copy-codec';
import { readEntry } from './order-codec';
import { isOnlyRenewal, type Pending } from './outbox';

/** What Rollcall nodes say to each other, directly or through Redis. Taking one twice, or late, does no harm. */
export interface Message {
  readonly copies: Copy[];
  readonly beats: Beat[];
  /** Asks for copies of these. */
  readonly wanted: InstanceKey[];
  readonly orders?: Entry[];
  /** Of the sender's orders. A node of an earlier release sends none, and passes over the orders. */
  readonly ordersDigest?: number;
  /** Asks for a beat of everything that the receiver holds. */
  readonly callsRoll?: boolean;
  /** The sender has only just started, and may lack what others have. */
  readonly isCopying?: boolean;
  /** The sender has restarted with nothing, and its instances are still coming back. */
  readonly isRecovering?: boolean;
}

export function emptyMessage(): Message {
  return { copies: [], beats: [], wanted: [] };
}

export function encodeMessage(message: Message): string {
  return JSON.stringify({ ...message, copies: message.copies.map(wireCopy) });
}

export function decodeMessage(text: string, internals: Internals): Message {
  const fields = parseDocument(text, 'json');
  const readEach = <Item>(name: string, read: (item: Fields) => Item): Item[] =>
    fields
      .list(name)
      .flatMap((item, index) => internals.unlessSkipped(() => read(new Fields(item, `${name}[${index}]`))) ?? []);
  return {
    copies: readEach('copies', readCopy),
    beats: readEach('beats', readBeat),
    wanted: readEach('wanted', readKey),
    orders: readEach('orders', readEntry),
    ordersDigest: fields.integer('ordersDigest', 0, Number.MAX_SAFE_INTEGER),
    callsRoll: fields.boolean('callsRoll'),
    isCopying: fields.boolean('isCopying'),
    isRecovering: fields.boolean('isRecovering'),
  };
}

/** The present state of what is waiting to be sent. */
export function messageFor(batch: readonly Pending[], { replica }: Internals): Message {
  const message = emptyMessage();
  for (const pending of batch) {
    if (isOnlyRenewal(pending)) {
      const beat = replica.beatOf(pending);
      if (beat) message.beats.push(beat);
      continue;
    }
    const copy = replica.copyOf(pending);
    const isEvicted = copy?.goneMs !== undefined && copy.state.instance !== undefined;
    // An instance that we evicted may have registered again elsewhere, and must not get its old override back.
    const isUnsure = pending.parts.includes('check') && (!copy || isEvicted);
    // A lease that was restored, and has not been heard of since, may have been evicted there.
    const isPresumed = pending.parts.includes('check') && replica.leaseOf(pending)?.heardFrom === 'nobody';
    if (isUnsure || isPresumed) message.wanted.push({ app: pending.app, id: pending.id });
    if (copy && !isUnsure) message.copies.push(copy);
  }
  return message;
}

/** Takes a message in. Gives the instances whose state the sender needs, and those where it is not known who is behind. */
export function takeMessage(
  message: Message,
  internals: Internals,
  isHearsay = false,
): { needed: InstanceKey[]; differing: InstanceKey[] } {
  if (message.isRecovering && internals.isCopying) internals.recovery.noteRecoveringSource();
  if (message.isCopying && internals.isCopying) internals.recovery.noteStartingSource();
  // First, so that no instance is shown for a moment without them.
  for (const entry of message.orders ?? []) internals.orders.put(entry);
  const behind = message.copies.filter((copy) => internals.absorb(copy));
  const differing = message.beats.filter((beat) => !internals.replica.hear(beat, isHearsay));
  return { needed: [...behind, ...message.wanted], differing: differing.map(({ app, id }) => ({ app, id })) };
}
