import type { Random } from './clock';

const FIRST_WAIT_MS = 200;

/** Waits that double up to a bound. Each is drawn from its upper half, so that a fleet does not return in step. */
export class Backoff {
  #failures = 0;

  constructor(
    private readonly maxMs: number,
    private readonly random: Random,
  ) {}

  nextMs(): number {
    const ceilingMs = Math.min(this.maxMs, FIRST_WAIT_MS * 2 ** this.#failures++);
    return (ceilingMs * (1 + this.random())) / 2;
  }

  reset(): void {
    this.#failures = 0;
  }
}
