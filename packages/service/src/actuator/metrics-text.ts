import { setImmediate as nextTurn } from 'node:timers/promises';
import { TallyHistogram } from '@rollcall/breaker/metrics';
import type { Metric, Registry } from 'prom-client';

const SAMPLES_PER_TURN = 300;
const SLICE_NAME = 'rollcall_slice';

/** What `metrics.metrics()` gives, in pieces made a turn apart. With thousands of services, that one call holds up every request. */
export async function metricsText(metrics: Registry): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  for (const metric of metrics.getMetricsAsArray() as unknown as (Metric | TallyHistogram)[]) {
    const { values, ...heading } = metric instanceof TallyHistogram ? metric.read() : await metric.get();
    let isFirst = true;
    for (const slice of slicesOf<unknown>(values)) {
      const text = await textOf(metrics, { ...heading, values: slice });
      pieces.push(Buffer.from(`${isFirst ? text : text.replace(/^# HELP .*\n# TYPE .*\n/, '')}\n`));
      isFirst = false;
      if (slice.length === SAMPLES_PER_TURN) await nextTurn();
    }
  }
  return pieces;
}

/** There is always one, even if it is empty. */
function* slicesOf<Item>(items: Iterable<Item>): Generator<Item[]> {
  let slice: Item[] = [];
  for (const item of items) {
    if (slice.length === SAMPLES_PER_TURN) {
      yield slice;
      slice = [];
    }
    slice.push(item);
  }
  yield slice;
}

/** Only the registry knows its default labels, and it writes only what it holds. */
function textOf(metrics: Registry, slice: object): Promise<string> {
  metrics.registerMetric({ name: SLICE_NAME, get: () => slice } as unknown as Metric);
  const text = metrics.getSingleMetricAsString(SLICE_NAME);
  metrics.removeSingleMetric(SLICE_NAME);
  return text;
}
