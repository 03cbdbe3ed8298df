import { codeOf, timedOut } from '@rollcall/core/errors';
import { Alarm, type Alarms, type Sleeper } from '@rollcall/core/time';
import type { Fallback } from './fallbacks';
import type { Admission, CallEnding, WaitingCall } from './gate/admission';
import type { Command } from './gate/command';

/** The work to protect. Its signal fires when this call times out or its caller gives up. */
export type Action<Result> = (signal: AbortSignal) => Result | Promise<Result>;

export interface RunTerms<Result> {
  action: Action<Result>;
  /** Infinity for none. */
  timeoutMs: number;
  signal: AbortSignal | undefined;
  fallback: Fallback<Result> | readonly Fallback<Result>[];
  isCallerError: (error: unknown) => boolean;
}

/** One `Breaker.run`: a user's function under an admission and a deadline. */
export class ActionRun<Result> implements WaitingCall, Sleeper {
  readonly #alarm = new Alarm(this);
  /** Its own, as opossum's is shared, and one timeout would abort every call. */
  readonly #controller = new AbortController();
  readonly #admission: Admission;

  constructor(
    private readonly command: Command,
    private readonly alarms: Alarms,
    private readonly terms: RunTerms<Result>,
    private readonly settle: (outcome: Result | Promise<Result>) => void,
  ) {
    const { timeoutMs, signal } = terms;
    signal?.throwIfAborted();
    const nowMs = command.clock.monotonicMs();
    this.#admission = command.enter(this, timeoutMs, nowMs);
    if (this.#admission.state === 'refused') {
      this.#recover();
      return;
    }
    alarms.set(this.#alarm, nowMs + timeoutMs, nowMs);
    signal?.addEventListener('abort', this);
    if (this.#admission.state === 'running') this.admitted();
  }

  admitted(): void {
    void this.#act();
  }

  wake(): void {
    this.#interrupt('timeout', timedOut(this.command.name, this.terms.timeoutMs));
  }

  /** The caller's signal has fired. */
  handleEvent(): void {
    this.#interrupt('cancelled', this.terms.signal?.reason);
  }

  async #act(): Promise<void> {
    try {
      this.terms.signal?.throwIfAborted();
      const result = await this.terms.action(this.#controller.signal);
      if (this.#end('success', undefined)) this.settle(result);
    } catch (error) {
      if (this.#admission.state === 'running' && this.#end(this.#endingOf(error), error)) this.#recover();
    }
  }

  #interrupt(ending: CallEnding, reason: unknown): void {
    this.#alarm.runInAsyncScope(() => {
      if (!this.#end(ending, reason)) return;
      this.#controller.abort(reason);
      this.#recover();
    });
  }

  /** False if it had already ended. */
  #end(ending: CallEnding, error: unknown): boolean {
    if (this.#admission.state === 'left') return false;
    this.alarms.clear(this.#alarm);
    this.terms.signal?.removeEventListener('abort', this);
    this.#admission.leave(ending, error, this.command.clock.monotonicMs());
    return true;
  }

  #recover(): void {
    this.settle(this.#admission.recover([this.terms.fallback].flat(), this.terms.signal));
  }

  #endingOf(error: unknown): CallEnding {
    const { signal, isCallerError, timeoutMs } = this.terms;
    if (signal?.aborted) return 'cancelled';
    // With no timeout of the breaker's, the action keeps its own deadline.
    if (timeoutMs === Infinity && codeOf(error) === 'TIMEOUT') return 'timeout';
    try {
      return isCallerError(error) ? 'callerError' : 'failure';
    } catch {
      // A test that chokes on the error must not leave the call's place taken.
      return 'failure';
    }
  }
}
