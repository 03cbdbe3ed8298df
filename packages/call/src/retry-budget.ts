import { RollingWindow } from '@rollcall/core/time';
import type { RetryBudgetOptions } from './options';

const CALLS = 0;
const RETRIES = 1;

/** Keeps retries to a share of the calls, so that they cannot multiply the load on a service that is failing. */
export class RetryBudget {
  readonly #window = new RollingWindow(10_000, 10, 2);
  readonly #options: Required<RetryBudgetOptions>;
  /** A second's worth at most, for callers with little traffic. */
  #reserve = 0;
  #reserveAtMs = -Infinity;

  constructor(options: Required<RetryBudgetOptions>) {
    this.#options = options;
  }

  countCall(nowMs: number): void {
    this.#window.add(nowMs, CALLS);
  }

  /** Takes one retry, if there is one to take. */
  spend(nowMs: number): boolean {
    const { share, perSecond } = this.#options;
    this.#reserve = Math.min(perSecond, this.#reserve + perSecond * Math.min(1, (nowMs - this.#reserveAtMs) / 1000));
    this.#reserveAtMs = nowMs;
    if (this.#reserve >= 1) {
      this.#reserve--;
      return true;
    }
    if (this.#window.sum(nowMs, RETRIES) + 1 > share * this.#window.sum(nowMs, CALLS)) return false;
    this.#window.add(nowMs, RETRIES);
    return true;
  }
}
