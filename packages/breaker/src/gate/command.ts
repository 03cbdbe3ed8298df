import type { Clock } from '@rollcall/core';
import { abortable } from '@rollcall/core/time';
import { Circuit } from '../circuit';
import { FallbackRunner } from '../fallbacks';
import { CallMetrics } from '../metrics/call-metrics';
import type { ResolvedTuning } from '../options';
import type { Pool } from '../pool';
import { RequestCache } from '../request-cache';
import { Admission, type BreakerParts, type WaitingCall } from './admission';
import { Places } from './places';

/** A breaker's circuit, bulkhead, cache and figures. `Breaker.run` and the call engine both go through it. */
export class Command implements BreakerParts {
  readonly circuit: Circuit;
  readonly cache = new RequestCache();
  readonly fallbacks = new FallbackRunner();
  readonly places = new Places();
  metrics: CallMetrics;
  active = 0;

  constructor(
    readonly name: string,
    public tuning: ResolvedTuning,
    readonly clock: Clock,
    readonly pool: () => Pool,
    readonly emit: BreakerParts['emit'],
    readonly isCallerError: (error: unknown) => boolean,
  ) {
    this.metrics = new CallMetrics(tuning.windowMs);
    this.circuit = new Circuit(tuning, clock, (state) => {
      emit('state', { name, state });
    });
  }

  /** Infinity for none. */
  get timeoutMs(): number {
    return this.tuning.timeoutMs || Infinity;
  }

  configure(tuning: ResolvedTuning): void {
    if (tuning.windowMs !== this.tuning.windowMs) this.metrics = new CallMetrics(tuning.windowMs);
    this.circuit.configure((this.tuning = tuning));
  }

  enter(call: WaitingCall, timeoutMs: number, nowMs: number, callerId?: string): Admission {
    return new Admission(this, call, timeoutMs, nowMs, callerId);
  }

  /** Makes the call, unless the current request has already made one with that key. */
  cached<Result>(
    cacheKey: string | undefined,
    signal: AbortSignal | undefined,
    call: () => Promise<Result>,
  ): Promise<Result> {
    if (cacheKey === undefined || !this.tuning.requestCacheEnabled) return call();
    const known = this.cache.get(cacheKey);
    if (!known) {
      const outcome = call().catch((error: unknown) => {
        if (signal?.aborted) this.cache.delete(cacheKey);
        throw error;
      });
      this.cache.set(cacheKey, { outcome, signal });
      return outcome;
    }
    this.metrics.count('fromCache', this.clock.monotonicMs());
    this.emit('outcome', { name: this.name, outcome: 'fromCache', executionMs: undefined, error: undefined });
    return abortable(known.outcome as Promise<Result>, signal).catch((error: unknown) => {
      // One caller giving up is no answer for the others.
      const wasAbandoned = known.signal?.aborted && this.cache.get(cacheKey) !== known && !signal?.aborted;
      if (wasAbandoned) return this.cached(cacheKey, signal, call);
      throw error;
    });
  }
}
