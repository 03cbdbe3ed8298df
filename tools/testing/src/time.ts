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
