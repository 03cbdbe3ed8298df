import { EventEmitter } from 'node:events';
import type { Clock } from '@rollcall/core';
import { RollingWindow } from '@rollcall/core/internal';
import Opossum from 'opossum';
import type { ResolvedTuning } from './options';
import type { CircuitState, Outcome } from './outcomes';

const CALLS = 0;
const ERRORS = 1;

/** A call's leave to go through, which ties its outcome to the state that let it. */
export interface Pass {
  readonly era: number;
  readonly isTrial: boolean;
}

type Runner = Opossum<[() => Promise<unknown>]>;

/**
 * opossum runs each call, times it out, holds the state and admits one trial. When to open and close is decided here,
 * because its own counts take in short circuits, calls in flight and caller errors, and outlive a recovery.
 */
export class Circuit {
  readonly #clock: Clock;
  readonly #onState: (state: CircuitState) => void;
  #tuning: ResolvedTuning;
  #runner: Runner;
  #health: RollingWindow;
  /** Rises at each opening and closing. A call from an earlier era decides nothing. */
  #era = 0;
  #trialAtMs = 0;
  #isTrialTimed = true;

  constructor(tuning: ResolvedTuning, clock: Clock, onState: (state: CircuitState) => void) {
    this.#tuning = tuning;
    this.#clock = clock;
    this.#onState = onState;
    this.#health = new RollingWindow(tuning.windowMs, 10, 2);
    this.#runner = this.#createRunner(false);
  }

  get state(): CircuitState {
    if (this.#tuning.forceOpen || this.#runner.opened) return 'open';
    return this.#runner.halfOpen ? 'half-open' : 'closed';
  }

  health(nowMs = this.#clock.monotonicMs()): { calls: number; errors: number; errorPercent: number } {
    const calls = this.#health.sum(nowMs, CALLS);
    const errors = this.#health.sum(nowMs, ERRORS);
    return { calls, errors, errorPercent: calls === 0 ? 0 : Math.floor((100 * errors) / calls) };
  }

  configure(tuning: ResolvedTuning): void {
    const before = this.state;
    if (tuning.windowMs !== this.#tuning.windowMs) this.#health = new RollingWindow(tuning.windowMs, 10, 2);
    this.#tuning = tuning;
    this.#runnerOptions.resetTimeout = tuning.sleepWindowMs;
    if (tuning.forceClosed && !this.#runner.closed) this.#close();
    if (this.state !== before) this.#onState(this.state);
  }

  /** Undefined for a short circuit. Follow it at once with `run`. */
  admit(timeoutMs: number | false): Pass | undefined {
    if (this.state === 'open') return undefined;
    const isTrial = this.#runner.halfOpen;
    if (isTrial) {
      const nowMs = this.#clock.monotonicMs();
      // With no timeout, a trial that hangs would otherwise hold the circuit for good.
      const isOverdue = !this.#isTrialTimed && nowMs - this.#trialAtMs >= this.#tuning.sleepWindowMs;
      if (!this.#runner.pendingClose && !isOverdue) return undefined;
      if (!this.#runner.pendingClose) this.#offerAnotherTrial();
      this.#trialAtMs = nowMs;
      this.#isTrialTimed = timeoutMs !== false;
    }
    this.#runnerOptions.timeout = timeoutMs;
    return { era: this.#era, isTrial };
  }

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#runner.fire(work) as Promise<Result>;
  }

  report({ era, isTrial }: Pass, outcome: Outcome, nowMs: number): void {
    if (era !== this.#era) return;
    const before = this.state;
    const isError =
      outcome === 'semaphoreRejected' || outcome === 'poolRejected'
        ? this.#tuning.countRejections
        : outcome === 'failure' || outcome === 'timeout';
    if (!isTrial) {
      if (isError || outcome === 'success') this.#count(isError, nowMs);
    } else if (outcome === 'success') this.#close();
    else if (isError) this.#open();
    else this.#offerAnotherTrial();
    if (this.state !== before) this.#onState(this.state);
  }

  #count(isError: boolean, nowMs: number): void {
    this.#health.add(nowMs, CALLS);
    if (isError) this.#health.add(nowMs, ERRORS);
    const { volumeThreshold, errorThresholdPercent, forceClosed } = this.#tuning;
    const { calls, errors, errorPercent } = this.health(nowMs);
    if (!forceClosed && errors > 0 && calls >= volumeThreshold && errorPercent >= errorThresholdPercent) this.#open();
  }

  #open(): void {
    this.#era++;
    this.#runner.open();
  }

  #close(): void {
    this.#era++;
    this.#health.clear();
    this.#runner.close();
  }

  /** opossum can be made half-open, with a trial to give, only by its timer or at construction. */
  #offerAnotherTrial(): void {
    this.#runner = this.#createRunner(true);
  }

  /** opossum reads these afresh each time that it needs them. */
  get #runnerOptions(): Opossum.Options {
    return (this.#runner as unknown as { options: Opossum.Options }).options;
  }

  #createRunner(halfOpen: boolean): Runner {
    const options = {
      resetTimeout: this.#tuning.sleepWindowMs,
      // Every error passes as filtered, so that opossum never opens the circuit by itself.
      errorFilter: () => true,
      // With these it starts no interval, and a breaker needs no stopping.
      rotateBucketController: new EventEmitter(),
      enableSnapshots: false,
      state: { closed: !halfOpen, halfOpen },
    };
    const runner: Runner = new Opossum((work: () => Promise<unknown>) => work(), options);
    // These listeners keep a latency sample of every call, and close the circuit at any success.
    for (const event of ['fire', 'success', 'timeout']) runner.removeAllListeners(event);
    runner.on('halfOpen', () => {
      if (!this.#tuning.forceOpen) this.#onState('half-open');
    });
    return runner;
  }
}

export function isTimeout(error: unknown): boolean {
  return typeof error === 'object' && error !== null && Opossum.isOurError(error as Error);
}
