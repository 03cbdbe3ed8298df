import type { InstanceKey } from '@rollcall/core';
import type { RegistryReply } from '../../http/caller';
import type { Part, Pending } from '../outbox';

/** A Rollcall node puts its id in this header of every reply to a peer. */
export const NODE_HEADER = 'x-rollcall-node';

/** What a dialect may do with its link. */
export interface Channel {
  /**
   * The path follows `/eureka/` or, if it starts with a slash, the peer's root. It is a POST if there is a body.
   * `isLarge` allows the time that a whole registry takes.
   */
  call(path: string, options?: { body?: string; isLarge?: boolean }): Promise<RegistryReply>;
  queue(key: InstanceKey, part: Part): void;
}

export interface Comparison {
  readonly differing: InstanceKey[];
  /** False if the peer is starting too, so that the comparison is worth repeating soon. */
  readonly isComplete: boolean;
}

/** How to talk to one kind of peer. */
export interface Dialect {
  readonly kind: 'rollcall' | 'eureka';
  readonly compareEveryMs: number;
  readonly lacksOrders: boolean;
  /** An empty batch is still sent, to learn whether the peer is there. */
  send(batch: readonly Pending[]): Promise<void>;
  /** Looks through all that the peer holds. */
  compare(): Promise<Comparison>;
}
