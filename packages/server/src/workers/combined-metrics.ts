import { AggregatorRegistry, type Registry } from 'prom-client';

type Reading = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;
type Metric = Reading[number];
type Sample = Metric['values'][number] & { metricName?: string };

/** Every other gauge is an amount, and is added up. */
const AGGREGATORS: Partial<Record<string, Metric['aggregator']>> = {
  process_start_time_seconds: 'first',
  rollcall_breaker_open: 'max',
  rollcall_balancer_instances_aside: 'max',
};

interface Source {
  /** `gone` for good. Any other that is missing from a round will be back. */
  readonly state: string;
}

interface Total {
  metric: Metric;
  sample: Sample;
  /** What each living process last said. */
  last: Map<Source, number>;
}

/** The metrics of several processes as those of one. A count goes on from where it was when a process is replaced. */
export class CombinedMetrics {
  readonly #self: Source = { state: 'serving' };
  readonly #totals = new Map<string, Total>();
  readonly #gauges = new Map<Source, Reading>();

  combine(own: Reading, others: ReadonlyMap<Source, Reading>): Registry {
    const readings = new Map([[this.#self, own], ...others]);
    const seen = new Map<Total, Set<Source>>();
    for (const [source, reading] of readings) {
      this.#gauges.set(source, reading.filter(isGauge));
      for (const metric of reading.filter((each) => !isGauge(each))) {
        for (const sample of metric.values) {
          const total = this.#count(source, metric, sample);
          seen.set(total, (seen.get(total) ?? new Set<Source>()).add(source));
        }
      }
    }
    for (const source of this.#gauges.keys()) if (source.state === 'gone') this.#gauges.delete(source);

    const counted = new Map<string, Metric>();
    for (const [key, total] of this.#totals) {
      const { metric, sample, last } = total;
      const dropping = [...last.keys()].filter((source) => readings.has(source) && !seen.get(total)?.has(source));
      for (const source of last.keys()) if (source.state === 'gone' || dropping.includes(source)) last.delete(source);
      // Its service has left.
      if (dropping.length > 0 && last.size === 0) this.#totals.delete(key);
      else if (!counted.get(metric.name)?.values.push(sample))
        counted.set(metric.name, { ...metric, values: [sample] });
    }
    const gauges = [...this.#gauges.values()]
      .flat()
      .map((metric) => ({ ...metric, aggregator: AGGREGATORS[metric.name] ?? 'sum' }));
    return AggregatorRegistry.aggregate([gauges, [...counted.values()]]);
  }

  #count(source: Source, metric: Metric, sample: Sample): Total {
    const key = JSON.stringify([sample.metricName ?? metric.name, sample.labels]);
    let total = this.#totals.get(key);
    if (!total) {
      total = { metric: { ...metric, values: [] }, sample: { ...sample, value: 0 }, last: new Map() };
      this.#totals.set(key, total);
    }
    const before = total.last.get(source) ?? 0;
    // One that has fallen was dropped and made again.
    total.sample.value += sample.value < before ? sample.value : sample.value - before;
    total.last.set(source, sample.value);
    return total;
  }
}

function isGauge({ type }: Metric): boolean {
  return String(type) === 'gauge';
}
