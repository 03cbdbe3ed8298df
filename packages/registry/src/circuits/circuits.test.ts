import { instance, instanceAt } from '@rollcall/testing/fixtures';
import { serve } from '@rollcall/testing/sockets';
import { readEvents } from '@rollcall/testing/streams';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../testing/registry';
import { streamUrlOf } from './stream-address';

const ADVERTISED = { metadata: { 'hystrix.stream': '/actuator/hystrix.stream' } };

const command = (fields = {}) => ({
  type: 'HystrixCommand',
  name: 'find',
  isCircuitBreakerOpen: false,
  requestCount: 100,
  errorCount: 0,
  errorPercentage: 0,
  latencyExecute_mean: 10,
  latencyExecute: { 99: 20 },
  propertyValue_metricsRollingStatisticalWindowInMilliseconds: 10_000,
  ...fields,
});

/** An instance that repeats these lines. */
function streaming(...lines: unknown[]) {
  return serve((_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    const send = () =>
      lines.forEach((line) => response.write(`data: ${typeof line === 'string' ? line : JSON.stringify(line)}\n\n`));
    const timer = setInterval(send, 20);
    response.on('close', () => clearInterval(timer));
  });
}

it("sums each command over its instances, also in Turbine's format, whether or not anyone looks", async () => {
  const { url, registry } = await serveRegistry({ circuits: { intervalMs: 20, apps: ['java'] } });
  const failing = {
    isCircuitBreakerOpen: true,
    requestCount: 50,
    errorCount: 50,
    errorPercentage: 100,
    rollingCountShortCircuited: 50,
    latencyExecute_mean: 40,
    latencyExecute: { 99: 90 },
  };
  const hosts = [
    await streaming(command(), 'null', '{', { type: 'Other', name: 'x' }),
    await streaming(command(failing)),
    await streaming(command()),
  ];
  registry.register(instanceAt('orders', hosts[0].port, ADVERTISED));
  registry.register(instanceAt('java', hosts[1].port));
  registry.register(instanceAt('silent', hosts[2].port));
  const connections = () => hosts.map(({ sockets }) => sockets.size);
  await eventually(() => expect(connections()).toEqual([1, 1, 0]));

  const viewers = await Promise.all(
    ['api/v1/circuits', 'turbine.stream', 'turbine.stream?cluster=orders'].map((path) => readEvents(`${url}/${path}`)),
  );
  await eventually(() =>
    expect(viewers.map(({ data }) => data.at(-1))).toMatchObject([
      {
        circuits: [
          {
            name: 'find',
            apps: ['JAVA', 'ORDERS'],
            hosts: 2,
            openHosts: 1,
            perSecond: 20,
            errorPercent: 50,
            latencyMs: { mean: 20, p99: 90 },
          },
        ],
      },
      {
        reportingHosts: 2,
        requestCount: 150,
        errorPercentage: 100,
        latencyExecute: { 99: 110 },
        isCircuitBreakerOpen: 'true:1,false:1',
      },
      { reportingHosts: 1, requestCount: 100, isCircuitBreakerOpen: false },
    ]),
  );
  expect(connections()).toEqual([1, 1, 0]);
  registry.cancel('java', `java:${hosts[1].port}`);
  await eventually(() => expect(connections()).toEqual([1, 0, 0]));
});

it("reads the stream of an instance that reports only while Turbine's format has a reader", async () => {
  const { url, registry } = await serveRegistry({ circuits: { intervalMs: 20 } });
  const [own, java] = [await streaming(command()), await streaming(command())];
  registry.register(
    instanceAt('orders', own.port, { metadata: { ...ADVERTISED.metadata, 'rollcall.reports': 'true' } }),
  );
  registry.register(instanceAt('java', java.port, ADVERTISED));
  await eventually(() => expect(java.sockets.size).toBe(1));
  expect(own.sockets.size).toBe(0);
  const turbine = await readEvents(`${url}/turbine.stream`);
  await eventually(() => expect(turbine.data.at(-1)).toMatchObject({ reportingHosts: 2 }));
  turbine.close();
  await eventually(() => expect([own.sockets.size, java.sockets.size]).toEqual([0, 1]));
});

it('keeps to its limits, follows no redirect, and says which streams it cannot read', async () => {
  const { url, registry } = await serveRegistry({ circuits: { intervalMs: 20, maxStreams: 3 } });
  const unread = await streaming(command());
  const many = await streaming(
    ...Array.from({ length: 600 }, (_, index) => ({ type: 'HystrixCommand', name: `c${index}` })),
  );
  const redirecting = await serve((_request, response) => response.writeHead(302, { location: unread.url }).end());
  const endless = await serve((_request, response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`data: ${'x'.repeat(200_000)}`),
  );
  for (const [app, { port }] of [
    ['a', many],
    ['a', unread],
    ['b', redirecting],
    ['c', endless],
  ] as const)
    registry.register(instanceAt(app, port, ADVERTISED));
  const { data } = await readEvents(`${url}/api/v1/circuits`);
  await eventually(() => {
    expect(data.at(-1)).toMatchObject({
      streams: { advertised: 4, read: 1, failing: 2 },
      problems: [{ problem: 'It answered 302.' }, { app: 'C' }],
    });
    expect(data.at(-1).circuits).toHaveLength(500);
  });
  expect(unread.sockets.size).toBe(0);
});

it.each([
  [
    {},
    { 'hystrix.stream': '/manage/hystrix.stream', 'management.port': '81' },
    'http://127.0.0.1:81/manage/hystrix.stream',
  ],
  [{ ipAddr: '::1', securePort: { number: 7001, enabled: true } }, {}, 'https://[::1]:7001/hystrix.stream'],
  [{}, { 'hystrix.stream': 'http://elsewhere/hystrix.stream' }, undefined],
  [{}, { 'hystrix.stream': '//elsewhere/hystrix.stream' }, undefined],
  [{}, { 'hystrix.stream': '/shutdown?/hystrix.stream' }, undefined],
  [{}, { 'management.port': '1@elsewhere' }, undefined],
  [{ ipAddr: 'host/secret#' }, {}, undefined],
  [{ ipAddr: '0xa9.254.0.1' }, {}, undefined],
])('finds the stream of %j with %j at %s', (fields, metadata, expected) => {
  expect(streamUrlOf(instance('a', 'i', { ...fields, metadata }), '/hystrix.stream')).toBe(expected);
});
