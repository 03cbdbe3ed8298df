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

/** What a transport reports of one try. Any report after `ended`, `failed` or a cancellation is ignored. */
export interface TryListener<Reply> {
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

/** What a transport gives for a try that it has begun. */
export interface Cancellable {
  /** Frees the connection, and any reply. */
  cancel(reason: unknown): void;
}
