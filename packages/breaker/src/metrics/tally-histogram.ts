import { setImmediate as nextTurn } from 'node:timers/promises';

/** Requests are served between the slices of a large scrape. */
const TALLIES_PER_TURN = 200;
/** prom-client's own, in seconds. */
const BOUNDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

type Labels = Record<string, string | number>;

/** The counts for one set of labels. */
export class Tally {
  readonly counts = new Float64Array(BOUNDS.length + 1);
  sum = 0;

  constructor(readonly labels: Labels) {}

  observe(seconds: number): void {
    let bucket = 0;
    while (bucket < BOUNDS.length && seconds > (BOUNDS[bucket] ?? 0)) bucket++;
    this.counts[bucket] = (this.counts[bucket] ?? 0) + 1;
    this.sum += seconds;
  }
}

/**
 * A histogram that a prom-client registry can hold. prom-client's own checks and hashes the labels at every
 * observation, which is a twentieth of a proxied request; here the owner keeps the tally for its labels.
 */
export class TallyHistogram {
  readonly type = 'histogram';
  readonly aggregator = 'sum';
  readonly #tallies = new Set<Tally>();

  constructor(
    readonly name: string,
    readonly help: string,
  ) {}

  add(labels: Labels): Tally {
    const tally = new Tally(labels);
    this.#tallies.add(tally);
    return tally;
  }

  remove(tally: Tally): void {
    this.#tallies.delete(tally);
  }

  reset(): void {
    for (const tally of this.#tallies) {
      tally.counts.fill(0);
      tally.sum = 0;
    }
  }

  async get() {
    const { name, help, type, aggregator } = this;
    const [bucket, values] = [`${name}_bucket`, [] as { metricName: string; labels: Labels; value: number }[]];
    for (const [index, { labels, counts, sum }] of [...this.#tallies].entries()) {
      let count = 0;
      for (const [at, own] of counts.entries())
        values.push({ metricName: bucket, labels: { le: BOUNDS[at] ?? '+Inf', ...labels }, value: (count += own) });
      values.push({ metricName: `${name}_sum`, labels: { ...labels }, value: sum });
      values.push({ metricName: `${name}_count`, labels: { ...labels }, value: count });
      if ((index + 1) % TALLIES_PER_TURN === 0) await nextTurn();
    }
    return { name, help, type, aggregator, values };
  }
}
