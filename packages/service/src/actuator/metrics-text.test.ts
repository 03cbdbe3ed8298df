import { TallyHistogram } from '@rollcall/breaker/metrics';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { metricsText } from './metrics-text';

it("gives prom-client's own lines, and lets other work in between them", async () => {
  const metrics = new Registry();
  const registers = [metrics];
  metrics.setDefaultLabels({ process: '1' });
  const counter = new Counter({ name: 'a_total', help: 'Two\nlines.', labelNames: ['name'], registers });
  for (let index = 0; index < 2_500; index++) counter.inc({ name: `"${index}"` });
  new Gauge({ name: 'unset', help: 'Empty.', labelNames: ['name'], registers });
  new Histogram({ name: 'b_seconds', help: 'Time.', registers }).observe(1);
  const tallies = new TallyHistogram('c_seconds', 'Time.');
  metrics.registerMetric(tallies as never);
  for (let index = 0; index < 50; index++) tallies.add({ index }).observe(index / 10);
  const other = jest.fn();
  setImmediate(other);
  const lines = (text: unknown) => String(text).split('\n').filter(Boolean);
  expect(lines(Buffer.concat(await metricsText(metrics)))).toEqual(lines(await metrics.metrics()));
  expect(other).toHaveBeenCalled();
});
