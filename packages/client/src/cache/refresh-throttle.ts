import type { Clock, Random } from '@rollcall/core';
import { Backoff } from '@rollcall/core/time';

/** After this long with no request, the next is taken to be about something new. */
const CALM_MS = 30_000;

/** Lets the first request for a refresh through at once, and those that follow ever more seldom. None is lost. */
export class RefreshThrottle {
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  readonly #refresh: () => void;
  #allowedAtMs = -Infinity;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    { clock, random, maxBackoffMs }: { clock: Clock; random: Random; maxBackoffMs: number },
    refresh: () => void,
  ) {
    this.#clock = clock;
    this.#backoff = new Backoff(maxBackoffMs, random);
    this.#refresh = refresh;
  }

  request(): void {
    if (this.#timer) return;
    const waitMs = this.#allowedAtMs - this.#clock.monotonicMs();
    if (waitMs < -CALM_MS) this.#backoff.reset();
    if (waitMs <= 0) this.#fire();
    else this.#timer = setTimeout(this.#fire.bind(this), waitMs).unref();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #fire(): void {
    this.#timer = undefined;
    this.#allowedAtMs = this.#clock.monotonicMs() + this.#backoff.nextMs();
    this.#refresh();
  }
}
