import { staticServerList } from './server-list';
import { resolveOptions } from './options';

const resolve = (options) => resolveOptions({ name: 'orders', serverList: staticServerList(['a:1']), ...options });

it('takes false for off, wherever something can be switched off', () => {
  const off = { ping: false, trip: false, ejection: false, stall: false, concurrency: false, retry: false };
  expect(resolve(off)).toMatchObject({ ...off, ping: undefined, retry: { sameServer: 0, nextServer: 0 } });
});

it('sets a stalled instance aside for as long as it was told to, beyond the usual longest time', () => {
  expect(resolve({ stall: { firstMs: 60_000 } }).stall).toMatchObject({ firstMs: 60_000, maxMs: 60_000 });
});

it.each([
  [{ retry: 0 }, 'Set retry to an object of options, or to false to switch it off, not to 0.'],
  [{ stall: 'off' }, 'Set stall to an object of options, or to false to switch it off, not to "off".'],
  [
    { stall: { enabled: false } },
    'There is no option stall.enabled. It has afterMs, firstMs, maxMs, and "stall: false"',
  ],
  [{ concurrency: { queueMs: 0 } }, 'Set concurrency.queueMs to a number from 1'],
  [{ hedge: { percentile: 0.99 } }, 'Set hedge.percentile to a number from 50 to 100, not 0.99.'],
  [{ metrics: {} }, 'Set metrics to a Registry of prom-client'],
])('names the mistake in %j', (options, message) => {
  expect(() => resolve(options)).toThrow(message);
});
