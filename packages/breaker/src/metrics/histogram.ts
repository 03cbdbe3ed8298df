import { RollingWindow } from '@rollcall/core/time';

/** Each bucket is a tenth wider than the last, from 1 ms to about an hour. */
const GROWTH = Math.log(1.1);
const BUCKETS = 160;

const PERCENTILES = [0, 25, 50, 75, 90, 95, 99, 99.5, 100] as const;

export interface Distribution {
  mean: number;
  percentiles: Record<(typeof PERCENTILES)[number], number>;
}

/** The values of the last minute, to within 5%, in a fixed amount of memory. */
export class Histogram {
  readonly #window = new RollingWindow(60_000, 6, BUCKETS);

  record(value: number, nowMs: number): void {
    this.#window.add(nowMs, value < 1 ? 0 : Math.min(BUCKETS - 1, 1 + Math.round(Math.log(value) / GROWTH)));
  }

  /** In whole numbers, which are all that Turbine can add up. */
  distribution(nowMs: number): Distribution {
    const buckets: { value: number; count: number }[] = [];
    for (let index = 0; index < BUCKETS; index++) {
      const count = this.#window.sum(nowMs, index);
      if (count > 0) buckets.push({ value: index === 0 ? 0 : Math.exp((index - 1) * GROWTH), count });
    }
    const total = buckets.reduce((sum, { count }) => sum + count, 0);
    const valueAt = (percentile: number): number => {
      let rank = (total * percentile) / 100;
      return Math.round(buckets.find(({ count }) => (rank -= count) <= 0)?.value ?? 0);
    };
    return {
      mean: Math.round(buckets.reduce((sum, { value, count }) => sum + (value * count) / total, 0)),
      percentiles: Object.fromEntries(PERCENTILES.map((each) => [each, valueAt(each)])) as Distribution['percentiles'],
    };
  }
}
