import { Histogram, Registry } from 'prom-client';
import { TallyHistogram } from './tally-histogram';

it("reads exactly as prom-client's own histogram does", async () => {
  const [theirs, ours] = [new Registry(), new Registry()];
  const original = new Histogram({ name: 'a_seconds', help: 'Time.', labelNames: ['route'], registers: [theirs] });
  const histogram = new TallyHistogram('a_seconds', 'Time.');
  ours.registerMetric(histogram as never);
  for (const route of ['plain', 'with "quotes"\n']) {
    const tally = histogram.add({ route });
    for (const seconds of [0, 0.005, 0.0051, 1, 7, 11]) {
      tally.observe(seconds);
      original.observe({ route }, seconds);
    }
  }
  expect(await ours.metrics()).toBe(await theirs.metrics());
});
