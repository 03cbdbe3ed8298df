import { keyOf } from '@rollcall/core/internal';
import { bodyOf } from '../../caller';
import { decodeMessage, emptyMessage, encodeMessage, type Message, messageFor, takeMessage } from '../message';
import type { Pending } from '../outbox';
import type { Seam } from '../seam';
import type { Channel, Comparison, Dialect } from './dialect';

export const MESSAGE_PATH = '/api/v1/replication';

/**
 * Eureka's batches have no room for the version of a cancellation or an override, which is what makes the order of
 * delivery harmless. So Rollcall nodes send each other whole states.
 */
export class RollcallDialect implements Dialect {
  readonly kind = 'rollcall';
  readonly compareEveryMs = 30_000;
  readonly #seam: Seam;
  readonly #channel: Channel;

  constructor(seam: Seam, channel: Channel) {
    this.#seam = seam;
    this.#channel = channel;
  }

  async send(batch: readonly Pending[]): Promise<void> {
    const reply = await this.#exchange(messageFor(batch, this.#seam));
    for (const key of takeMessage(reply, this.#seam).needed) this.#channel.queue(key, 'record');
  }

  async compare(): Promise<Comparison> {
    const reply = await this.#exchange({ ...emptyMessage(), callsRoll: true });
    const { differing } = takeMessage(reply, this.#seam);
    const listed = new Set(reply.beats.map(keyOf));
    const lacking = this.#seam.replica.roll().filter((beat) => !listed.has(keyOf(beat)));
    return { differing: [...differing, ...lacking], isComplete: !reply.isCopying };
  }

  async #exchange(message: Message): Promise<Message> {
    const options = { body: encodeMessage(message), isLarge: message.callsRoll };
    return decodeMessage(bodyOf(await this.#channel.call(this.#channel.rootUrl + MESSAGE_PATH, options)), this.#seam);
  }
}

/** The receiving side. */
export function answerMessage(text: string, seam: Seam): string {
  const message = decodeMessage(text, seam);
  const { needed, differing } = takeMessage(message, seam);
  return encodeMessage({
    copies: [...new Map(needed.map((key) => [keyOf(key), key])).values()].flatMap(
      (key) => seam.replica.copyOf(key) ?? [],
    ),
    beats: message.callsRoll ? seam.replica.roll() : [],
    wanted: differing,
    isCopying: seam.isCopying,
  });
}
