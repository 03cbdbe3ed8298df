import { AsyncResource } from 'node:async_hooks';
import { type Clock, RollcallError } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { abortable } from '@rollcall/core/time';
import type { Circuit, Evidence, Permit } from '../circuit';
import type { Fallback, FallbackRunner } from '../fallbacks';
import type { CallMetrics } from '../metrics/call-metrics';
import type { ResolvedTuning } from '../options';
import type { BreakerEvents, Outcome } from '../outcomes';
import type { Pool } from '../pool';
import type { Places } from './places';

/** How a call has ended. `excused` is a failure that says nothing of the service, and `shed` is our own refusal to send. */
export type CallEnding = 'success' | 'failure' | 'excused' | 'timeout' | 'callerError' | 'cancelled' | 'shed';

/** A call that asks a breaker to let it through. */
export interface WaitingCall {
  /** Called, in a later turn, only for a call that was queued. */
  admitted(): void;
}

/** What the calls of one breaker share. */
export interface BreakerParts {
  readonly name: string;
  readonly clock: Clock;
  readonly circuit: Circuit;
  readonly fallbacks: FallbackRunner;
  readonly tuning: ResolvedTuning;
  readonly metrics: CallMetrics;
  active: number;
  readonly places: Places;
  pool(): Pool;
  emit<Name extends keyof BreakerEvents>(name: Name, event: BreakerEvents[Name]): void;
}

const MEANINGS: Record<CallEnding, { outcome: Outcome; evidence: Evidence }> = {
  success: { outcome: 'success', evidence: 'success' },
  failure: { outcome: 'failure', evidence: 'error' },
  timeout: { outcome: 'timeout', evidence: 'error' },
  excused: { outcome: 'failure', evidence: 'none' },
  callerError: { outcome: 'callerError', evidence: 'none' },
  cancelled: { outcome: 'cancelled', evidence: 'none' },
  shed: { outcome: 'semaphoreRejected', evidence: 'none' },
};

/** One call's way through the circuit and the bulkhead, and to its fallback. It holds no timer and no signal. */
export class Admission {
  state: 'refused' | 'queued' | 'running' | 'left' = 'queued';
  /** Why it was refused, or has failed. */
  error: unknown;
  readonly #parts: BreakerParts;
  readonly #beganAtMs: number;
  readonly #permit: Permit | undefined;
  #startedAtMs: number | undefined;
  #leavePool: (() => void) | undefined;
  #placeHolder: string | undefined;
  #outcome: Outcome | undefined;

  constructor(parts: BreakerParts, call: WaitingCall, timeoutMs: number, nowMs: number, callerId = '') {
    const { name, circuit, tuning } = parts;
    this.#parts = parts;
    this.#beganAtMs = nowMs;
    this.#permit = circuit.admit(timeoutMs, nowMs);
    if (!this.#permit) {
      const why = tuning.forceOpen ? 'forced open' : 'open, after too many failures';
      this.#refuse('shortCircuited', `The circuit of ${quote(name)} is ${why}.`);
    } else if (tuning.isolation === 'pool') this.#enterPool(parts.pool(), call);
    else if (parts.places.take(callerId, tuning)) {
      this.#placeHolder = callerId;
      this.#start(nowMs);
    } else this.#refuse('semaphoreRejected', `${quote(name)} already has ${tuning.maxConcurrentCalls} calls running.`);
  }

  /** The place is given up at a timeout too, so that work which ignores its signal cannot block every later call. */
  leave(ending: CallEnding, error: unknown, nowMs: number): void {
    if (this.#outcome) return;
    if (this.state === 'running') this.#parts.active--;
    if (ending === 'shed') this.#startedAtMs = undefined;
    this.state = 'left';
    this.#leavePool?.();
    this.vacate();
    const { outcome, evidence } = MEANINGS[ending];
    this.#report(outcome, evidence, error, nowMs);
    if (ending === 'success') this.#parts.metrics.total.record(nowMs - this.#beganAtMs, nowMs);
  }

  /** Gives up its place under the semaphore, though the call goes on. */
  vacate(): void {
    if (this.#placeHolder !== undefined) this.#parts.places.free(this.#placeHolder);
    this.#placeHolder = undefined;
  }

  /** For a call that did not succeed: the answer of the first fallback that has one, or else the call's own error. */
  async recover<Result>(chain: readonly Fallback<Result>[], signal?: AbortSignal): Promise<Result> {
    const { clock } = this.#parts;
    try {
      if (this.#outcome === 'cancelled') throw this.error;
      const answer = this.#outcome === 'callerError' ? undefined : await abortable(this.#fallBack(chain), signal);
      if (answer) return answer.result;
      this.#parts.metrics.count('thrown', clock.monotonicMs());
      throw this.error;
    } finally {
      const nowMs = clock.monotonicMs();
      // A call that never ran has no latency.
      if (this.#startedAtMs !== undefined) this.#parts.metrics.total.record(nowMs - this.#beganAtMs, nowMs);
    }
  }

  #enterPool(pool: Pool, call: WaitingCall): void {
    // A queued call is started by whichever one ends, and must neither inherit that one's request nor nest in its stack.
    const startLater = AsyncResource.bind(async () => {
      await Promise.resolve();
      if (this.state !== 'queued') return;
      this.#start(this.#parts.clock.monotonicMs());
      call.admitted();
    });
    const turn = { isNow: false };
    this.#leavePool = pool.enter(() => {
      if (this.#leavePool) void startLater();
      else turn.isNow = true;
    });
    if (turn.isNow) this.#start(this.#beganAtMs);
    else if (!this.#leavePool) this.#refuse('poolRejected', `The pool ${quote(pool.name)} and its queue are full.`);
  }

  #start(nowMs: number): void {
    const parts = this.#parts;
    this.state = 'running';
    this.#startedAtMs = nowMs;
    parts.metrics.noteActive(++parts.active, nowMs);
    parts.emit('start', { name: parts.name });
  }

  #refuse(outcome: 'shortCircuited' | 'semaphoreRejected' | 'poolRejected', message: string): void {
    const error = new RollcallError(outcome === 'shortCircuited' ? 'CIRCUIT_OPEN' : 'TOO_MANY_CALLS', message);
    this.state = 'refused';
    this.#report(outcome, this.#parts.tuning.countRejections ? 'error' : 'none', error, this.#beganAtMs);
  }

  #report(outcome: Outcome, evidence: Evidence, error: unknown, nowMs: number): void {
    const parts = this.#parts;
    this.#outcome = outcome;
    this.error = error;
    if (this.#permit) parts.circuit.report(this.#permit, evidence, nowMs);
    const executionMs = this.#startedAtMs === undefined ? undefined : nowMs - this.#startedAtMs;
    parts.metrics.count(outcome, nowMs);
    if (executionMs !== undefined) parts.metrics.execution.record(executionMs, nowMs);
    parts.emit('outcome', { name: parts.name, outcome, executionMs, error });
  }

  async #fallBack<Result>(chain: readonly Fallback<Result>[]): Promise<{ result: Result } | undefined> {
    const parts = this.#parts;
    const { fallbackEnabled, maxConcurrentFallbacks } = parts.tuning;
    const cause = this.error;
    const report = await parts.fallbacks.run(fallbackEnabled ? chain : [], cause, maxConcurrentFallbacks);
    parts.metrics.count(report.outcome, parts.clock.monotonicMs());
    parts.emit('fallback', { name: parts.name, outcome: report.outcome, cause, errors: report.errors });
    return report.outcome === 'fallbackSuccess' ? report : undefined;
  }
}
