import { setTimeout as delay } from 'node:timers/promises';

/** Retries an assertion until it holds, and fails with its last error. */
export async function eventually<T>(assertion: () => T | Promise<T>, timeoutMs = 15_000): Promise<T> {
  const giveUpAt = Date.now() + timeoutMs;
  for (let waitMs = 2; ; waitMs = Math.min(2 * waitMs, 50)) {
    try {
      return await assertion();
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
      await delay(waitMs);
    }
  }
}

/** A clock that moves only when told. It takes jest's fake timers along, where they are on. */
export class FakeClock {
  #monotonicMs = 0;
  #wallMs = 1_700_000_000_000;
  #timerStartMs: number | undefined;

  static withTimers(): FakeClock {
    jest.useFakeTimers();
    const clock = new FakeClock();
    clock.#timerStartMs = jest.now();
    return clock;
  }

  monotonicMs = (): number => this.#monotonicMs + this.#timerMs;
  wallMs = (): number => this.#wallMs + this.monotonicMs();

  advance(ms: number): void {
    if (this.#timerStartMs === undefined) this.#monotonicMs += ms;
    else jest.advanceTimersByTime(ms);
  }

  /** Time passes and no timer runs, as in a suspended process. */
  freezeFor(ms: number): void {
    this.#monotonicMs += ms;
  }

  stepWall(ms: number): void {
    this.#wallMs += ms;
  }

  get #timerMs(): number {
    return this.#timerStartMs === undefined ? 0 : jest.now() - this.#timerStartMs;
  }
}

/** Park and Miller's generator. */
export function seededRandom(seed = 1): () => number {
  let state = seed;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

export function deferred<T = void>() {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return { promise, resolve };
}

/** Mulberry32. Near seeds of a plain congruential generator give related numbers, and hundreds are compared here. */
export function wellMixedRandom(seed: number): () => number {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (((mixed ^ (mixed >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
}
