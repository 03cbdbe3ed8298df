import { EventEmitter } from 'node:events';
import type { Clock } from '@rollcall/core';
import { RollingWindow } from '@rollcall/core/time';
import Opossum from 'opossum';
import type { ResolvedTuning } from './options';
import type { CircuitState } from './outcomes';

const CALLS = 0;
const ERRORS = 1;

/** Tells in which state the circuit let a call through, so that a call which ends late cannot change a later state. */
export interface Permit {
  readonly generation: number;
  readonly isTrial: boolean;
}

/** What a call's end says of the service. */
export type Evidence = 'success' | 'error' | 'none';

type Runner = Opossum<[]>;

/**
 * opossum holds the state, times the sleep window and admits one trial. When to open and close is decided here,
 * because its own counts take in short circuits, calls in flight and caller errors, and outlive a recovery.
 */
export class Circuit {
  readonly #clock: Clock;
  readonly #onState: (state: CircuitState) => void;
  #tuning: ResolvedTuning;
  #runner: Runner;
  #health: RollingWindow;
  /** Its generation rises each time that the circuit opens or closes. */
  #ordinaryPermit: Permit = { generation: 0, isTrial: false };
  #trialLapsesAtMs = 0;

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

  /** Undefined for a short circuit. `timeoutMs` is how long the call will take at most. */
  admit(timeoutMs: number, nowMs: number): Permit | undefined {
    if (this.state === 'open') return undefined;
    if (!this.#runner.halfOpen) return this.#ordinaryPermit;
    // With no timeout, a trial that hangs would otherwise hold the circuit for good.
    if (!this.#runner.pendingClose && nowMs < this.#trialLapsesAtMs) return undefined;
    const { sleepWindowMs, trialMs = timeoutMs === Infinity ? sleepWindowMs : Infinity } = this.#tuning;
    this.#trialLapsesAtMs = nowMs + trialMs;
    // Firing is how opossum's one trial is taken.
    if (this.#runner.pendingClose) void this.#runner.fire();
    return { generation: this.#ordinaryPermit.generation, isTrial: true };
  }

  report({ generation, isTrial }: Permit, evidence: Evidence, nowMs: number): void {
    if (generation !== this.#ordinaryPermit.generation) return;
    const before = this.state;
    if (!isTrial) {
      if (evidence !== 'none') this.#count(evidence === 'error', nowMs);
    } else if (evidence === 'success') this.#close();
    else if (evidence === 'error') this.#open();
    else this.#offerAnotherTrial();
    if (this.state !== before) this.#onState(this.state);
  }

  #count(isError: boolean, nowMs: number): void {
    this.#health.add(nowMs, CALLS);
    if (isError) this.#health.add(nowMs, ERRORS);
    else if (this.#health.sum(nowMs, ERRORS) === 0) return;
    const { volumeThreshold, errorThresholdPercent, forceClosed } = this.#tuning;
    const { calls, errorPercent } = this.health(nowMs);
    if (!forceClosed && calls >= volumeThreshold && errorPercent >= errorThresholdPercent) this.#open();
  }

  #open(): void {
    this.#beginGeneration();
    this.#runner.open();
  }

  #close(): void {
    this.#beginGeneration();
    this.#health.clear();
    this.#runner.close();
  }

  #beginGeneration(): void {
    this.#ordinaryPermit = { generation: this.#ordinaryPermit.generation + 1, isTrial: false };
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
      timeout: false as const,
      // With these it starts no interval, and a breaker needs no stopping.
      rotateBucketController: new EventEmitter(),
      enableSnapshots: false,
      state: { closed: !halfOpen, halfOpen },
    };
    const runner: Runner = new Opossum(() => Promise.resolve(), options);
    // Its own listener would close the circuit as soon as the trial is taken.
    runner.removeAllListeners('success');
    runner.on('halfOpen', () => {
      if (!this.#tuning.forceOpen) this.#onState('half-open');
    });
    return runner;
  }
}
