/** How a call has ended. An `excused` failure, and our own refusal to send it, `shed`, say nothing of the service. */
export type Verdict = 'success' | 'failure' | 'excused' | 'timeout' | 'callerError' | 'cancelled' | 'shed';

export interface Entrant {
  /** Called, in a later turn, only for a call that was queued. */
  admitted(): void;
}

/** One call's passage through a gate. */
export interface Admission {
  readonly state: 'refused' | 'queued' | 'running' | 'left';
  /** Why it was refused. */
  readonly error: unknown;
  /** Gives up its place. Only the first time counts. */
  leave(verdict: Verdict, error: unknown, nowMs: number): void;
}

/** Says whether a call may go. A breaker is one, and the call engine knows it only by this shape. */
export interface Gate<Pass extends Admission = Admission> {
  readonly name: string;
  /** `timeoutMs` is how long the entrant will take at most. */
  enter(entrant: Entrant, timeoutMs: number, nowMs: number): Pass;
}
