import { Emitter } from '@rollcall/core';
import { checkOptions, option, type OptionsOf, pickOptions, resolveOptions } from '@rollcall/core/options';
import { Alarms } from '@rollcall/core/time';
import { type Action, ActionRun } from './action-run';
import type { Fallback } from './fallbacks';
import { Command } from './gate/command';
import type { CallFigures } from './metrics/call-metrics';
import {
  BREAKER_OPTIONS,
  type BreakerOptions,
  type ResolvedTuning,
  resolveTuning,
  type Tuning,
  TUNING_OPTIONS,
} from './options';
import type { BreakerEvents, CircuitState } from './outcomes';
import { Pool } from './pool';

export const RUN_OPTIONS = {
  fallback: option.value<unknown>(),
  /** Cancels the call, which then counts as nothing. */
  signal: option.value<AbortSignal>(),
  /** Within one incoming request, calls with the same key share one outcome. */
  cacheKey: option.text(),
  /** For this call, in place of the breaker's own test. */
  isCallerError: option.value<(error: unknown) => boolean>(),
};

export interface RunOptions<Result> extends OptionsOf<typeof RUN_OPTIONS> {
  /** Of several, the first that does not throw answers. If all do, the call's own error gains `fallbackErrors`. */
  fallback?: Fallback<Result> | readonly Fallback<Result>[];
}

export interface BreakerSnapshot extends CallFigures {
  name: string;
  group: string;
  state: CircuitState;
  tuning: ResolvedTuning;
  health: { calls: number; errors: number; errorPercent: number };
  active: number;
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
  /** @internal */
  readonly command: Command;
  readonly #alarms: Alarms;

  /** `poolFor` is how a `Breakers` shares its pools. */
  constructor(options: BreakerOptions, poolFor?: (key: string) => Pool) {
    const resolved = resolveOptions('A breaker', BREAKER_OPTIONS, options);
    const { name, group = name, pool, isCallerError, logger, clock } = resolved;
    super(logger);
    this.name = name;
    this.group = group;
    this.#alarms = new Alarms(clock);
    let own = pool;
    const currentPool = (): Pool => {
      const { poolKey = group } = this.tuning;
      return own ?? poolFor?.(poolKey) ?? (own = new Pool({ name: poolKey, clock }));
    };
    const tuning = resolveTuning(pool && { isolation: 'pool' }, pickOptions(TUNING_OPTIONS, options));
    this.command = new Command(name, tuning, clock, currentPool, this.emit.bind(this), isCallerError);
    let logged: CircuitState = 'closed';
    this.on('state', ({ state }) => {
      // A trial that fails is no news.
      if (state === 'half-open' || state === logged) return;
      logged = state;
      logger[state === 'open' ? 'warn' : 'info']({ circuit: name }, `A circuit is ${state}`);
    });
  }

  get state(): CircuitState {
    return this.command.circuit.state;
  }

  get tuning(): Readonly<ResolvedTuning> {
    return this.command.tuning;
  }

  /** Changes what is named, from the next call on. A bad value changes nothing. */
  configure(changes: Tuning): void {
    this.command.configure(resolveTuning(this.tuning, changes));
  }

  /** Rejects with the action's own error, the signal's reason, `TIMEOUT`, `CIRCUIT_OPEN` or `TOO_MANY_CALLS`. */
  run<Result>(action: Action<Result>, options: RunOptions<Result> = {}): Promise<Result> {
    checkOptions('run', RUN_OPTIONS, options);
    const { command } = this;
    const { cacheKey, signal, fallback = [], isCallerError = command.isCallerError } = options;
    return command.cached(cacheKey, signal, () => {
      const terms = { action, timeoutMs: command.timeoutMs, signal, fallback, isCallerError };
      return new Promise<Result>((settle) => new ActionRun(command, this.#alarms, terms, settle));
    });
  }

  /** Drops one key from the current request's cache, or all of this breaker's, as after a write. */
  forget(cacheKey?: string): void {
    this.command.cache.delete(cacheKey);
  }

  snapshot(): BreakerSnapshot {
    const { name, group, state } = this;
    const { tuning, circuit, active, metrics, clock } = this.command;
    return { name, group, state, tuning, health: circuit.health(), active, ...metrics.figures(clock.monotonicMs()) };
  }
}
