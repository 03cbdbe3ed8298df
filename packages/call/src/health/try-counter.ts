import type { ServerRecord } from './server-stats';

/** How many tries an instance, and its siblings together, had at one moment. */
export interface Position {
  readonly own: number;
  readonly siblings: number;
}

/** Counts a service's tries as they reach one stage. A comparison needs them in that order, and not as they began. */
export class TryCounter {
  #total = 0;

  constructor(private readonly stage: keyof ServerRecord['counts']) {}

  count(record: ServerRecord): Position {
    if (record.isGuest) return this.positionOf(record);
    this.#total++;
    record.counts[this.stage]++;
    return this.positionOf(record);
  }

  positionOf(record: ServerRecord): Position {
    const own = record.counts[this.stage];
    return { own, siblings: this.#total - own };
  }
}
