import { settingsOf } from '@rollcall/settings/testing/settings';
import { balancerOptionsFrom, LoadBalancer, staticServerList } from '.';

const engineWith = (options) =>
  new LoadBalancer({ name: 'orders', serverList: staticServerList(['a:1']), ...options }).engine;

it('takes false for off, wherever something can be switched off', () => {
  const off = { ping: false, trip: false, ejection: false, stall: false, concurrency: false, retry: false };
  expect(engineWith(off)).toMatchObject({ options: off, retry: { sameServer: 0, nextServer: 0 } });
});

it('sets a stalled instance aside for as long as it was told to, beyond the usual longest time', () => {
  const { pool, list } = engineWith({ stall: { firstMs: 60_000 }, serverList: staticServerList(['a:1', 'b:1']) });
  list.consult(0);
  const record = pool.stats.of(pool.allowed[0]);
  pool.setAside(record, 'stalled', 0);
  expect(record.state).toMatchObject({ kind: 'aside', untilMs: 60_000 });
});

it.each([
  [{ retry: 0 }, 'Set retry to an object of options, or to false to switch it off, not to 0.'],
  [{ stall: 'off' }, 'Set stall to an object of options, or to false to switch it off, not to "off".'],
  [{ stall: { enabled: false } }, 'no option "stall.enabled". It has afterMs, firstMs, maxMs, and "stall: false"'],
  [{ ejection: { failure: 3 } }, 'A balancer has no option "ejection.failure"; did you mean ejection.failures?'],
  [{ retryBuget: {} }, 'did you mean retryBudget?'],
  [{ concurrency: { queueMs: 0 } }, 'Set concurrency.queueMs to a number from 1'],
  [{ hedge: { percentile: 0.99 } }, 'Set hedge.percentile to a number from 50 to 100, not 0.99.'],
  [{ metrics: {} }, 'Set metrics to a Registry of prom-client'],
])('names the mistake in %j', (options, message) => {
  expect(() => engineWith(options)).toThrow(message);
});

it("reads ejection and the retry budget from settings, where a client's own keys beat those for all", () => {
  const settings = settingsOf(`rollcall.balancer:
  default: { ejection: { failures: 9, set-aside-for: 1m }, retry-budget.share: 0.5 }
  orders: { ejection.failures: 2 }
  search: { ejection.enabled: false }`);
  const optionsOf = (client: string) => engineWith(balancerOptionsFrom(settings, client)).options;
  expect(optionsOf('orders')).toMatchObject({
    ejection: { failures: 2, firstMs: 60_000, maxMs: 300_000 },
    retryBudget: { share: 0.5, perSecond: 10 },
  });
  expect(optionsOf('search').ejection).toBe(false);
});
