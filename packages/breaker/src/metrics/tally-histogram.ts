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

  get() {
    const reading = this.read();
    return Promise.resolve({ ...reading, values: [...reading.values] });
  }

  /** Makes each sample only as it is asked for. Tens of thousands at once would lengthen every garbage collection. */
  read() {
    const { name, help, type, aggregator } = this;
    return { name, help, type, aggregator, values: this.#samples() };
  }

  *#samples(): Generator<{ metricName: string; labels: Labels; value: number }> {
    const { name } = this;
    for (const { labels, counts, sum } of this.#tallies) {
      let count = 0;
      for (const [index, own] of [...counts].entries())
        yield {
          metricName: `${name}_bucket`,
          labels: { le: BOUNDS[index] ?? '+Inf', ...labels },
          value: (count += own),
        };
      yield { metricName: `${name}_sum`, labels: { ...labels }, value: sum };
      yield { metricName: `${name}_count`, labels: { ...labels }, value: count };
    }
  }
}
