import type { Command } from '@rollcall/breaker/gate';
import type { Cancellable, TryListener } from '@rollcall/wire/messages';
import type { Traceable, TryTrace } from './call-trace';
import type { RetryPolicy } from './options';
import type { Server } from './server';

/** A `safe` request changes nothing. An `idempotent` one may be repeated, though it may have arrived. */
export type Safety = 'safe' | 'idempotent' | 'unsafe';

/** A `whole` body, or none, can go to two instances at once. A `flowing` one can only be started afresh. */
export type BodyState = 'whole' | 'flowing' | 'spent';

/** One request, and whoever waits for its answer: what the gateway, the HTTP client and `execute` bring to a call. */
export interface Exchange<Reply> extends Traceable {
  readonly safety: Safety;
  readonly bodyState: BodyState;
  /** Who makes the call, where there are many callers. It shares out the places when they run short. */
  readonly callerId?: string;
  /** The instance that holds this caller's session, if it is among these. No other gets the request while that one lasts. */
  pinnedAmong?(servers: readonly Server[]): Server | undefined;
  /** Work to wait for, under the deadline, before the first try. */
  prepare?(): Promise<void> | undefined;
  /** Where there is a `trace`, the transport sends the headers that it stamps, and sends them `untraced`. */
  send(server: Server, listener: TryListener<Reply>, trace: TryTrace | undefined): Cancellable;
  /** Gives the caller its reply. The deadline runs on until the call is concluded. */
  answered(reply: Reply): void;
  failed(error: unknown): void;
  /** Such an error counts against no circuit. */
  isCallerError?(error: unknown): boolean;
}

/** What a route or a method settles once, for all its calls. */
export interface CallPolicy {
  readonly retry: RetryPolicy;
  readonly gate?: Command;
  /** Timeouts run from the `start` or from the request's `last-byte`. A `caller` enforces the call's deadline itself. */
  readonly timing: 'start' | 'last-byte' | 'caller';
}
