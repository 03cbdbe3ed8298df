import { loadSettings } from '@rollcall/settings';
import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { call, open, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { Registry } from 'prom-client';
import { Breakers, breakerSettingsFrom, HystrixStream, publishBreakerMetrics } from '.';

const settingsFrom = (text: string) =>
  breakerSettingsFrom(loadSettings({ cwd: folderWith({ 'application.yml': text }), args: [], env: {} }));

describe('settings', () => {
  it('rank the name over the code over the default, and can be replaced while running', () => {
    const breakers = new Breakers(
      settingsFrom(`
hystrix.command:
  default:
    execution.isolation.thread.timeoutInMilliseconds: 100
    circuitBreaker: { requestVolumeThreshold: 5, sleepWindowInMilliseconds: 6 }
  "Payments#find(long)":
    circuitBreaker: { sleepWindowInMilliseconds: 7, enabled: false }
  patient.execution.timeout.enabled: false
`),
    );
    const find = breakers.command(
      { name: 'payments#find', volumeThreshold: 2, sleepWindowMs: 3 },
      { timeoutMs: 9_000 },
    );
    expect(find.tuning).toMatchObject({
      timeoutMs: 100,
      volumeThreshold: 2,
      sleepWindowMs: 7,
      forceClosed: true,
      isolation: 'semaphore',
    });
    expect(breakers.command({ name: 'patient' }).tuning).toMatchObject({ timeoutMs: false, volumeThreshold: 5 });

    breakers.configure(settingsFrom('hystrix.command.default.circuitBreaker.forceOpen: true'));
    expect(find.tuning).toMatchObject({ timeoutMs: 9_000, sleepWindowMs: 3, forceClosed: false });
    expect(() => breakers.configure({ pools: { any: { size: 0 } } })).toThrow('size');
    expect(find.state).toBe('open');
  });

  it('size the pools, which a group shares', async () => {
    const breakers = new Breakers(
      settingsFrom(`
hystrix:
  threadpool:
    default: { coreSize: 1, maxQueueSize: 100 }
    wide: { maximumSize: 4, allowMaximumSizeToDivergeFromCoreSize: true, maxQueueSize: -1 }
  command.c.threadPoolKeyOverride: wide
  collapser.many.maxRequestsInBatch: 7
`),
    );
    for (const name of 'abc') await breakers.command({ name, group: 'shop' }).run(() => 1);
    breakers.collapser({ name: 'many', batch: (keys) => keys });
    expect(breakers.snapshot()).toMatchObject({
      pools: [
        { name: 'shop', size: 1, maxQueue: 5, completed: 2 },
        { name: 'wide', size: 4, maxQueue: 0, completed: 1 },
      ],
      collapsers: [{ maxBatchSize: 7 }],
    });
  });

  it('that are bad are refused with their line', () => {
    expect(() => settingsFrom('hystrix.command.x:\n  execution.isolation.strategy: FIBER')).toThrow(
      /yml:2: .*one of THREAD, SEMAPHORE/,
    );
  });
});

async function busyBreakers(breakers = new Breakers()) {
  const breaker = breakers.command({ name: 'a "b"\n', group: 'shop', isolation: 'pool', volumeThreshold: 3 });
  await breakers.collapser({ name: 'many', batch: (keys) => keys, breaker }).load(1);
  for (let turn = 0; turn < 3; turn++)
    await breaker.run(() => Promise.reject(new Error('down')), { fallback: () => 0 });
  return breakers;
}

it('publishes to Prometheus, and takes back what is removed', async () => {
  const [breakers, metrics] = [new Breakers(), new Registry()];
  publishBreakerMetrics(breakers, metrics);
  await busyBreakers(breakers);
  const name = 'name="a \\"b\\"\\n"';
  expect((await metrics.metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      `rollcall_breaker_calls_total{${name},outcome="failure"} 2`,
      `rollcall_breaker_calls_total{${name},outcome="shortCircuited"} 1`,
      `rollcall_breaker_fallbacks_total{${name},outcome="fallbackSuccess"} 3`,
      `rollcall_breaker_execution_seconds_count{${name}} 3`,
      `rollcall_breaker_open{${name}} 1`,
      'rollcall_pool_queued_calls{name="shop"} 0',
    ]),
  );
  breakers.remove('a "b"\n');
  expect(await metrics.metrics()).not.toContain(name);
});

it("streams in Hystrix's format, to a limited number of readers", async () => {
  const stream = new HystrixStream(await busyBreakers(), { intervalMs: 5, maxReaders: 1 });
  defer(() => stream.close());
  const { url } = await serve(stream.handle);
  const response = await open(url);
  let text = '';
  response.on('data', (chunk) => (text += chunk)).on('error', () => undefined);
  await eventually(() => expect(text.match(/^ping: $/gm)!.length).toBeGreaterThan(2));
  expect(response.headers['content-type']).toBe('text/event-stream;charset=UTF-8');
  expect((await call(url)).status).toBe(503);

  const [command, pool, collapser] = text
    .match(/(?<=^data: ).*/gm)!
    .slice(0, 3)
    .map((data) => JSON.parse(data));
  expect(command).toMatchObject({
    type: 'HystrixCommand',
    name: 'a "b"\n',
    group: 'shop',
    isCircuitBreakerOpen: true,
    requestCount: 3,
    errorCount: 2,
    errorPercentage: 66,
    rollingCountShortCircuited: 1,
    rollingCountFallbackSuccess: 3,
    rollingCountCollapsedRequests: 1,
    propertyValue_executionIsolationStrategy: 'THREAD',
  });
  expect(Object.keys(command.latencyTotal).sort()).toEqual(['0', '100', '25', '50', '75', '90', '95', '99', '99.5']);
  expect(pool).toMatchObject({ type: 'HystrixThreadPool', name: 'shop', rollingCountThreadsExecuted: 3 });
  expect(collapser).toMatchObject({ type: 'HystrixCollapser', rollingCountBatches: 1, batchSize_mean: 1 });

  // Hystrix's dashboard throws on a message that lacks any of these.
  const withPrefix = (prefix: string, names: string) => names.split(/\s+/).map((name) => prefix + name);
  expect(Object.keys(command)).toEqual(
    expect.arrayContaining([
      ...withPrefix('', 'currentConcurrentExecutionCount latencyExecute latencyExecute_mean latencyTotal_mean'),
      ...withPrefix(
        'rollingCount',
        `BadRequests ExceptionsThrown Failure FallbackFailure FallbackRejection ResponsesFromCache
        SemaphoreRejected Success ThreadPoolRejected Timeout`,
      ),
      ...withPrefix(
        'propertyValue_circuitBreaker',
        'RequestVolumeThreshold SleepWindowInMilliseconds ErrorThresholdPercentage ForceOpen ForceClosed',
      ),
      ...withPrefix(
        'propertyValue_',
        `executionIsolationThreadTimeoutInMilliseconds executionIsolationThreadInterruptOnTimeout
        executionIsolationSemaphoreMaxConcurrentRequests fallbackIsolationSemaphoreMaxConcurrentRequests
        metricsRollingStatisticalWindowInMilliseconds requestCacheEnabled requestLogEnabled`,
      ),
    ]),
  );
  // Turbine adds up whole numbers only.
  const numbers = [command, pool, collapser].flatMap(Object.values).filter((value) => typeof value === 'number');
  expect(numbers.filter((value) => !Number.isInteger(value))).toEqual([]);
});
