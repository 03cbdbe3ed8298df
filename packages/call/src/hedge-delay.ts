import type { RecentTries } from './health/recent-tries';
import type { HedgeOptions } from './options';

/** How many new tries it takes to work the percentile out again, and to have one at all. */
const BATCH = 32;

/** How long a try may wait before it is slower than the chosen percentile of the service's last tries. */
export class HedgeDelay {
  readonly #options: Required<HedgeOptions>;
  readonly #recent: RecentTries;
  #delayMs = Infinity;
  #countAtLast = 0;

  constructor(options: Required<HedgeOptions>, recent: RecentTries) {
    this.#options = options;
    this.#recent = recent;
  }

  /** Infinity until enough is known. */
  get ms(): number {
    const { count, all } = this.#recent;
    if (count - this.#countAtLast < BATCH) return this.#delayMs;
    this.#countAtLast = count;
    const { percentile, minDelayMs } = this.#options;
    const sorted = Float64Array.from(all, ({ lastedMs }) => lastedMs).sort();
    const atPercentileMs = sorted[Math.min(sorted.length - 1, Math.floor((sorted.length * percentile) / 100))];
    return (this.#delayMs = Math.max(minDelayMs, atPercentileMs ?? Infinity));
  }
}
