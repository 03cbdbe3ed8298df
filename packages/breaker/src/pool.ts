import { type Clock, systemClock } from '@rollcall/core';
import { layered, requireRange, RollingWindow } from '@rollcall/core/internal';

const WINDOW_MS = 10_000;
const [EXECUTED, REJECTED, MOST_ACTIVE] = [0, 1, 2];

export interface PoolTuning {
  /** Calls that run at once. Default 1,000. */
  size?: number;
  /** Calls that may wait for their turn. Default 0. */
  maxQueue?: number;
}

export interface PoolOptions extends PoolTuning {
  /** For errors and metrics. */
  name: string;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
}

export function resolvePoolTuning(...layers: (PoolTuning | undefined)[]): Required<PoolTuning> {
  const { size, maxQueue } = layered({ size: 1_000, maxQueue: 0 }, ...layers);
  requireRange({ size }, 1);
  requireRange({ maxQueue }, 0);
  return { size, maxQueue };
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

  constructor({ name, clock = systemClock, ...tuning }: PoolOptions) {
    this.name = name;
    this.#clock = clock;
    this.#tuning = resolvePoolTuning(tuning);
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
    const ticket = (): void => {
      begin();
    };
    this.#queue.add(ticket);
    this.#serveQueue();
    return () => {
      if (this.#queue.delete(ticket)) return;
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
    for (const ticket of this.#queue) {
      if (this.#active >= this.#tuning.size) return;
      this.#queue.delete(ticket);
      this.#mostActive = Math.max(this.#mostActive, ++this.#active);
      const nowMs = this.#clock.monotonicMs();
      this.#window.add(nowMs, EXECUTED);
      this.#window.raise(nowMs, MOST_ACTIVE, this.#active);
      ticket();
    }
  }
}
