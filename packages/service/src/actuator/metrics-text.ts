import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Metric, Registry } from 'prom-client';

const SAMPLES_PER_TURN = 1_000;

/** What `metrics.metrics()` gives, but a slice at a time. With thousands of services, that one call holds up every request. */
export async function metricsText(metrics: Registry): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for (const metric of await metrics.getMetricsAsJSON()) {
    for (let first = 0; first === 0 || first < metric.values.length; first += SAMPLES_PER_TURN) {
      const slice = { ...metric, values: metric.values.slice(first, first + SAMPLES_PER_TURN) };
      const alone = new Registry();
      alone.registerMetric({ name: metric.name, get: () => slice } as unknown as Metric);
      const text = await alone.metrics();
      pieces.push(Buffer.from(first === 0 ? text : text.replace(/^# HELP .*\n# TYPE .*\n/, '')));
      if (slice.values.length === SAMPLES_PER_TURN) await nextTurn();
    }
  }
  return Buffer.concat(pieces);
}
