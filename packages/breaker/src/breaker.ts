import { codeOf, linkedController, quote, RollcallError } from '@rollcall/core';
import Opossum from 'opossum';
import { type BreakerOptions, resolveOptions } from './options';
import { BUCKETS, WindowRotor } from './window-rotor';

export type CircuitState = 'closed' | 'open' | 'half-open';

/** The work to protect. Its signal fires when this call times out or its caller gives up. */
export type Action<Result> = (signal: AbortSignal) => Result | Promise<Result>;

export interface RunOptions<Result> {
  /** Answers in place of a call that failed, timed out or was not let through. */
  fallback?: (cause: unknown) => Result | Promise<Result>;
  signal?: AbortSignal;
}

interface Call {
  action: Action<unknown>;
  controller: AbortController;
  callerSignal: AbortSignal | undefined;
}

export class Breaker {
  readonly #options: Required<BreakerOptions>;
  readonly #circuit: Opossum<[Call]>;
  readonly #rotor: WindowRotor;

  constructor(breakerOptions: BreakerOptions) {
    const options = (this.#options = resolveOptions(breakerOptions));
    this.#rotor = new WindowRotor(options.clock, options.windowMs);
    this.#circuit = new Opossum(async ({ action, controller }: Call) => await action(controller.signal), {
      name: options.name,
      timeout: options.timeoutMs,
      capacity: options.maxConcurrentCalls,
      volumeThreshold: options.volumeThreshold,
      // opossum opens above its threshold, and Hystrix on reaching it.
      errorThresholdPercentage: options.errorThresholdPercent - 1e-9,
      resetTimeout: options.sleepWindowMs,
      rollingCountBuckets: BUCKETS,
      rotateBucketController: this.#rotor,
      // With percentiles on, every failure sorts all the latencies in the window.
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
      errorFilter: (error: unknown, ...[call]: Call[]) => this.#isCallers(error, call?.callerSignal),
    });
    // Otherwise the failures that opened the circuit would open it again at the next one.
    this.#circuit.on('close', () => {
      this.#rotor.clear();
    });
  }

  get state(): CircuitState {
    if (this.#circuit.opened) return 'open';
    return this.#circuit.halfOpen ? 'half-open' : 'closed';
  }

  /** Rejects with the action's own error, or with `TIMEOUT`, `CIRCUIT_OPEN` or `TOO_MANY_CALLS`. */
  async run<Result>(action: Action<Result>, { fallback, signal }: RunOptions<Result> = {}): Promise<Result> {
    signal?.throwIfAborted();
    // opossum's own controller is shared, so one timeout would abort every call.
    const { controller, release } = linkedController(signal);
    try {
      this.#rotor.catchUp();
      return (await this.#circuit.fire({ action, controller, callerSignal: signal })) as Result;
    } catch (thrown) {
      signal?.throwIfAborted();
      const error = this.#explain(thrown);
      if (error !== thrown) controller.abort(error);
      if (!fallback || this.#options.isCallerError(error)) throw error;
      return await fallback(error);
    } finally {
      release();
    }
  }

  #isCallers(error: unknown, signal: AbortSignal | undefined): boolean {
    return signal?.aborted === true || this.#options.isCallerError(error);
  }

  #explain(error: unknown): unknown {
    if (typeof error !== 'object' || error === null || !Opossum.isOurError(error as Error)) return error;
    const { name, timeoutMs, maxConcurrentCalls } = this.#options;
    switch (codeOf(error)) {
      case 'ETIMEDOUT':
        return new RollcallError('TIMEOUT', `${quote(name)} did not answer within ${timeoutMs} ms.`);
      case 'ESEMLOCKED':
        return new RollcallError('TOO_MANY_CALLS', `${quote(name)} already has ${maxConcurrentCalls} calls running.`);
      default:
        return new RollcallError('CIRCUIT_OPEN', `The circuit of ${quote(name)} is open, after too many failures.`);
    }
  }
}
