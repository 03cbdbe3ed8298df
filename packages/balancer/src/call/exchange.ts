import type { Gate } from '@rollcall/core/internal';
import type { RetryPolicy } from '../options';
import type { Server } from '../server';
import type { Traceable, TryTrace } from './call-trace';

/** A `safe` request changes nothing. An `idempotent` one may be repeated, though it may have arrived. */
export type Safety = 'safe' | 'idempotent' | 'unsafe';

/** A `whole` body, or none, can go to two instances at once. A `flowing` one can only be started afresh. */
export type BodyState = 'whole' | 'flowing' | 'spent';

/** Why a try has failed, as far as its transport can tell. */
export type Fault =
  /** The request certainly did not arrive. */
  | 'unsent'
  /** It may have arrived. */
  | 'broken'
  /** Its reply began and broke off, in a transport that tells only of whole replies. */
  | 'cut'
  /** A connection that had served before closed without a byte of reply, as an idle one may at any time. */
  | 'stale'
  /** The instance hung up in the middle of our upload, which is a way to refuse it. */
  | 'declined'
  /** The request, or a limit on the reply, was the caller's own mistake. */
  | 'callers';

export interface ReplyHead {
  readonly status: number;
  /** By lower-case name, or a fetch `Headers`. */
  readonly headers: object;
}

/** What a transport tells of one try. After the last word, or a cancellation, it is not heard. */
export interface TryListener<Reply> {
  /** Where there is one, the transport sends the headers that it stamps, and sends them `untraced`. */
  readonly trace: TryTrace | undefined;
  /** The request is leaving, and from now on may have arrived. */
  sent(): void;
  /** The next piece of the body has yet to come from the caller, and that wait is not the instance's. */
  awaitingCaller(): void;
  /** A piece of the body has gone, and the wait for the instance begins afresh. */
  bodyMoved(): void;
  replied(head: ReplyHead, reply: Reply): void;
  ended(): void;
  failed(error: unknown, fault: Fault): void;
}

/** One try, as its transport holds it. */
export interface Transfer {
  /** Frees the connection, and any reply. */
  cancel(reason: unknown): void;
}

/** One request, and whoever waits for its answer: what the gateway, the HTTP client and `execute` bring to a call. */
export interface Exchange<Reply> extends Traceable {
  readonly safety: Safety;
  readonly bodyState: BodyState;
  /** Work to wait for, under the deadline, before the first try. */
  prepare?(): Promise<void> | undefined;
  send(server: Server, listener: TryListener<Reply>): Transfer;
  /** The reply that stands. The deadline runs on until the call is concluded. */
  answered(reply: Reply): void;
  failed(error: unknown): void;
  /** Such an error counts against no circuit. */
  isCallerError?(error: unknown): boolean;
}

/** What a route or a method settles once, for all its calls. */
export interface CallPolicy {
  readonly retry: RetryPolicy;
  readonly gate?: Gate;
  /** Timeouts run from the `start` or from the request's `last-byte`. A `caller` enforces the call's deadline itself. */
  readonly timing: 'start' | 'last-byte' | 'caller';
}
