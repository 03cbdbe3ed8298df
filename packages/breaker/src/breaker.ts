import { AsyncResource } from 'node:async_hooks';
import { type Clock, Emitter, RollcallError, systemClock } from '@rollcall/core';
import {
  abortable,
  codeOf,
  LightController,
  linkedController,
  quote,
  silentLogger,
  timedOut,
} from '@rollcall/core/internal';
import { Circuit, isTimeout } from './circuit';
import { type Fallback, FallbackRunner } from './fallbacks';
import { type CallFigures, CallMetrics } from './metrics/call-metrics';
import { type BreakerOptions, type ResolvedTuning, resolveTuning, type Tuning } from './options';
import type { BreakerEvents, CircuitState, Outcome } from './outcomes';
import { Pool } from './pool';
import { RequestCache } from './request-cache';

/** The work to protect. Its signal fires when this call times out or its caller gives up. */
export type Action<Result> = (signal: AbortSignal) => Result | Promise<Result>;

export interface RunOptions<Result> {
  /** Of several, the first that does not throw answers. If all do, the call's own error gains `fallbackErrors`. */
  fallback?: Fallback<Result> | readonly Fallback<Result>[];
  signal?: AbortSignal;
  /** Within one incoming request, calls with the same key share one outcome. */
  cacheKey?: string;
  /** For an action that keeps its own time, and rejects with `TIMEOUT`. The breaker then sets no timer. */
  isSelfTimed?: boolean;
  /** For an action that only listens to its signal, and never gives it to `AbortSignal.any`. It gets a cheaper one. */
  hasLightSignal?: boolean;
  /** For this call, in place of the breaker's own test. */
  isCallerError?: (error: unknown) => boolean;
}

export interface BreakerSnapshot extends CallFigures {
  name: string;
  group: string;
  state: CircuitState;
  tuning: ResolvedTuning;
  health: { calls: number; errors: number; errorPercent: number };
  active: number;
}

interface Failure {
  outcome: Exclude<Outcome, 'success'>;
  error: unknown;
}

type Execution<Result> = { outcome: 'success'; result: Result } | Failure;

/** What one call holds, and how far it got. */
interface Progress {
  readonly timeoutMs: number | false;
  readonly isCallerError: (error: unknown) => boolean;
  startedAtMs: number | undefined;
  /** The action itself threw, which may be an error of another opossum inside it. */
  hasThrown: boolean;
  rejection: 'semaphoreRejected' | 'poolRejected' | undefined;
  leavePool: (() => void) | undefined;
}

/**
 * A Hystrix command: request cache, circuit, bulkhead, timeout and fallback, in that order.
 *
 * @example
 * const breaker = new Breaker({ name: 'prices', timeoutMs: 500 });
 * await breaker.run((signal) => fetch(url, { signal }), { fallback: () => lastKnown });
 */
export class Breaker extends Emitter<BreakerEvents> {
  readonly name: string;
  readonly group: string;
  readonly #clock: Clock;
  readonly #isCallerError: (error: unknown) => boolean;
  readonly #poolFor: (key: string) => Pool;
  readonly #circuit: Circuit;
  readonly #cache = new RequestCache();
  readonly #fallbacks = new FallbackRunner();
  #tuning: ResolvedTuning;
  #metrics: CallMetrics;
  #active = 0;

  /** `poolFor` is how a `Breakers` shares its pools. */
  constructor(options: BreakerOptions, poolFor?: (key: string) => Pool) {
    const {
      name,
      group = name,
      pool,
      isCallerError = () => false,
      logger = silentLogger,
      clock = systemClock,
      ...tuning
    } = options;
    super(logger);
    this.name = name;
    this.group = group;
    this.#clock = clock;
    this.#isCallerError = isCallerError;
    let own = pool;
    this.#poolFor = (key) => own ?? poolFor?.(key) ?? (own = new Pool({ name: key, clock }));
    this.#tuning = resolveTuning(pool && { isolation: 'pool' }, tuning);
    this.#metrics = new CallMetrics(this.#tuning.windowMs);
    this.#circuit = new Circuit(this.#tuning, clock, (state) => {
      if (state !== 'half-open') logger[state === 'open' ? 'warn' : 'info']({ circuit: name }, `A circuit is ${state}`);
      this.emit('state', { name, state });
    });
  }

  get state(): CircuitState {
    return this.#circuit.state;
  }

  get tuning(): Readonly<ResolvedTuning> {
    return this.#tuning;
  }

  /** Changes what is named, from the next call on. A bad value changes nothing. */
  configure(changes: Tuning): void {
    const tuning = resolveTuning(this.#tuning, changes);
    if (tuning.windowMs !== this.#tuning.windowMs) this.#metrics = new CallMetrics(tuning.windowMs);
    this.#circuit.configure((this.#tuning = tuning));
  }

  /** Rejects with the action's own error, the signal's reason, `TIMEOUT`, `CIRCUIT_OPEN` or `TOO_MANY_CALLS`. */
  run<Result>(action: Action<Result>, options: RunOptions<Result> = {}): Promise<Result> {
    const { cacheKey, signal } = options;
    if (cacheKey === undefined || !this.#tuning.requestCacheEnabled) return this.#call(action, options);
    const cached = this.#cache.get(cacheKey);
    if (!cached) {
      const outcome = this.#call(action, options).catch((error: unknown) => {
        if (signal?.aborted) this.#cache.delete(cacheKey);
        throw error;
      });
      this.#cache.set(cacheKey, { outcome, signal });
      return outcome;
    }
    this.#report({ outcome: 'fromCache' }, this.#clock.monotonicMs());
    return abortable(cached.outcome as Promise<Result>, signal).catch((error: unknown) => {
      // One caller giving up is no answer for the others.
      const wasAbandoned = cached.signal?.aborted && this.#cache.get(cacheKey) !== cached && !signal?.aborted;
      if (wasAbandoned) return this.run(action, options);
      throw error;
    });
  }

  /** Drops one key from the current request's cache, or all of this breaker's, as after a write. */
  forget(cacheKey?: string): void {
    this.#cache.delete(cacheKey);
  }

  snapshot(): BreakerSnapshot {
    const { name, group, state } = this;
    const figures = this.#metrics.figures(this.#clock.monotonicMs());
    return {
      name,
      group,
      state,
      tuning: this.#tuning,
      health: this.#circuit.health(),
      active: this.#active,
      ...figures,
    };
  }

  async #call<Result>(action: Action<Result>, options: RunOptions<Result>): Promise<Result> {
    const { signal, isSelfTimed = false, isCallerError = this.#isCallerError } = options;
    signal?.throwIfAborted();
    const beganAtMs = this.#clock.monotonicMs();
    const timeoutMs = !isSelfTimed && this.#tuning.timeoutMs;
    const progress: Progress = {
      timeoutMs,
      isCallerError,
      startedAtMs: undefined,
      hasThrown: false,
      rejection: undefined,
      leavePool: undefined,
    };
    const pass = this.#circuit.admit(timeoutMs);
    let execution: Execution<Result>;
    if (pass) {
      // opossum's own controller is shared, so one timeout would abort every call.
      const isLight = options.hasLightSignal ?? action.length === 0;
      const { controller, release } = linkedController(signal, isLight ? new LightController() : undefined);
      try {
        const result = await this.#circuit.run(() =>
          abortable(this.#isolate(action, controller.signal, progress, beganAtMs), signal),
        );
        execution = { outcome: 'success', result };
      } catch (error) {
        execution = this.#classify(error, signal, progress);
        if (execution.outcome === 'timeout') controller.abort(execution.error);
      }
      release();
    } else {
      const why = this.#tuning.forceOpen ? 'forced open' : 'open, after too many failures';
      const error = new RollcallError('CIRCUIT_OPEN', `The circuit of ${quote(this.name)} is ${why}.`);
      execution = { outcome: 'shortCircuited', error };
    }

    const nowMs = this.#clock.monotonicMs();
    // The place is given up at a timeout too, so that work which ignores its signal cannot block every later call.
    if (progress.startedAtMs !== undefined) this.#active--;
    progress.leavePool?.();
    if (pass) this.#circuit.report(pass, execution.outcome, nowMs);
    this.#report(execution, nowMs, progress.startedAtMs);
    if (execution.outcome !== 'success')
      return this.#recover(execution, options, progress.startedAtMs === undefined ? undefined : beganAtMs);
    this.#metrics.total.record(nowMs - beganAtMs, nowMs);
    return execution.result;
  }

  /** `beganAtMs` is undefined for a call whose action never ran, which has no latency. */
  async #recover<Result>(
    { outcome, error }: Failure,
    { fallback = [], signal }: RunOptions<Result>,
    beganAtMs: number | undefined,
  ): Promise<Result> {
    try {
      if (outcome === 'cancelled') throw error;
      const answer =
        outcome === 'callerError' ? undefined : await abortable(this.#fallBack([fallback].flat(), error), signal);
      if (answer) return answer.result;
      this.#metrics.count('thrown', this.#clock.monotonicMs());
      throw error;
    } finally {
      const nowMs = this.#clock.monotonicMs();
      if (beganAtMs !== undefined) this.#metrics.total.record(nowMs - beganAtMs, nowMs);
    }
  }

  #isolate<Result>(action: Action<Result>, signal: AbortSignal, progress: Progress, nowMs: number): Promise<Result> {
    const { isolation, maxConcurrentCalls, poolKey = this.group } = this.#tuning;
    if (isolation === 'semaphore') {
      if (this.#active < maxConcurrentCalls) return this.#begin(action, signal, progress, nowMs);
      progress.rejection = 'semaphoreRejected';
      return Promise.reject(
        new RollcallError('TOO_MANY_CALLS', `${quote(this.name)} already has ${maxConcurrentCalls} calls running.`),
      );
    }
    return new Promise((resolve, reject) => {
      const pool = this.#poolFor(poolKey);
      const begin = (): void =>
        void this.#begin(action, signal, progress, this.#clock.monotonicMs()).then(resolve, reject);
      // A queued call is started by whichever one ends, and must not inherit that one's request.
      progress.leavePool = pool.enter(AsyncResource.bind(begin));
      if (progress.leavePool) return;
      progress.rejection = 'poolRejected';
      reject(new RollcallError('TOO_MANY_CALLS', `The pool ${quote(pool.name)} and its queue are full.`));
    });
  }

  async #begin<Result>(
    action: Action<Result>,
    signal: AbortSignal,
    progress: Progress,
    nowMs: number,
  ): Promise<Result> {
    signal.throwIfAborted();
    progress.startedAtMs = nowMs;
    this.#metrics.noteActive(++this.#active, nowMs);
    this.emit('start', { name: this.name });
    try {
      return await action(signal);
    } catch (error) {
      progress.hasThrown = true;
      throw error;
    }
  }

  #classify(error: unknown, signal: AbortSignal | undefined, progress: Progress): Failure {
    const { rejection, timeoutMs, hasThrown, isCallerError } = progress;
    if (signal?.aborted) return { outcome: 'cancelled', error: signal.reason };
    if (rejection) return { outcome: rejection, error };
    if (timeoutMs !== false && !hasThrown && isTimeout(error))
      return { outcome: 'timeout', error: timedOut(this.name, timeoutMs) };
    if (timeoutMs === false && codeOf(error) === 'TIMEOUT') return { outcome: 'timeout', error };
    try {
      return { outcome: isCallerError(error) ? 'callerError' : 'failure', error };
    } catch {
      // A test that chokes on the error must not leave the call's place taken.
      return { outcome: 'failure', error };
    }
  }

  async #fallBack<Result>(chain: readonly Fallback<Result>[], cause: unknown): Promise<{ result: Result } | undefined> {
    const { fallbackEnabled, maxConcurrentFallbacks } = this.#tuning;
    const report = await this.#fallbacks.run(fallbackEnabled ? chain : [], cause, maxConcurrentFallbacks);
    this.#metrics.count(report.outcome, this.#clock.monotonicMs());
    this.emit('fallback', { name: this.name, outcome: report.outcome, cause, errors: report.errors });
    return report.outcome === 'fallbackSuccess' ? report : undefined;
  }

  #report(ending: { outcome: Outcome; error?: unknown }, nowMs: number, startedAtMs?: number): void {
    const executionMs = startedAtMs === undefined ? undefined : nowMs - startedAtMs;
    this.#metrics.count(ending.outcome, nowMs);
    if (executionMs !== undefined) this.#metrics.execution.record(executionMs, nowMs);
    this.emit('outcome', { name: this.name, outcome: ending.outcome, executionMs, error: ending.error });
  }
}
