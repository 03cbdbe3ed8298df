import type { Clock } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { RollingWindow } from '@rollcall/core/time';

const WINDOW_MS = 10_000;
const [EXECUTED, REJECTED, MOST_ACTIVE] = [0, 1, 2];

export const POOL_TUNING_OPTIONS = {
  /** Calls that run at once. */
  size: option.integer({ default: 1_000, min: 1, key: 'coreSize' }),
  /** Calls that may wait for their turn. */
  maxQueue: option.integer({ default: 0 }),
};

export interface PoolTuning extends OptionsOf<typeof POOL_TUNING_OPTIONS> {}

export const POOL_OPTIONS = {
  /** For errors and metrics. */
  name: option.text({ required: true }),
  clock: option.clock,
  ...POOL_TUNING_OPTIONS,
};

export interface PoolOptions extends OptionsOf<typeof POOL_OPTIONS> {}

export function resolvePoolTuning(...layers: (PoolTuning | undefined)[]): Required<PoolTuning> {
  return resolveOptions('A pool', POOL_TUNING_OPTIONS, layered<PoolTuning>({}, ...layers));
}

/** A limit on calls at once, with a bounded queue, that several breakers can share. It is Hystrix's thread pool. */
export class Pool {
  readonly name: string;
  readonly #clock: Clock;
  readonly #queue = new Set<() => void>();
  readonly #window = new RollingWindow(WINDOW_MS, 10, 3);
  #tuning: Required<PoolTuning>;
  #active = 0;
  #mostActive = 0;
  #completed = 0;

  constructor(options: PoolOptions) {
    const { name, clock, ...tuning } = resolveOptions('A pool', POOL_OPTIONS, options);
    this.name = name;
    this.#clock = clock;
    this.#tuning = tuning;
  }

  configure(tuning: PoolTuning): void {
    this.#tuning = resolvePoolTuning(this.#tuning, tuning);
    this.#serveQueue();
  }

  /** Calls `begin` now or when its turn comes. Returns what gives up the place or the slot, or undefined if full. */
  enter(begin: () => void): (() => void) | undefined {
    const { size, maxQueue } = this.#tuning;
    if (this.#active >= size && this.#queue.size >= maxQueue) {
      this.#window.add(this.#clock.monotonicMs(), REJECTED);
      return undefined;
    }
    const admission = (): void => {
      begin();
    };
    this.#queue.add(admission);
    this.#serveQueue();
    return () => {
      if (this.#queue.delete(admission)) return;
      this.#active--;
      this.#completed++;
      this.#serveQueue();
    };
  }

  snapshot() {
    const nowMs = this.#clock.monotonicMs();
    return {
      ...this.#tuning,
      name: this.name,
      windowMs: WINDOW_MS,
      active: this.#active,
      queued: this.#queue.size,
      completed: this.#completed,
      mostActiveEver: this.#mostActive,
      recentlyExecuted: this.#window.sum(nowMs, EXECUTED),
      recentlyRejected: this.#window.sum(nowMs, REJECTED),
      recentlyMostActive: this.#window.peak(nowMs, MOST_ACTIVE),
    };
  }

  #serveQueue(): void {
    for (const admission of this.#queue) {
      if (this.#active >= this.#tuning.size) return;
      this.#queue.delete(admission);
      this.#mostActive = Math.max(this.#mostActive, ++this.#active);
      const nowMs = this.#clock.monotonicMs();
      this.#window.add(nowMs, EXECUTED);
      this.#window.raise(nowMs, MOST_ACTIVE, this.#active);
      admission();
    }
  }
}
