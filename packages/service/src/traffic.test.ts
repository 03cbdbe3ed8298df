import { createFetch, createHttpClient, get } from '@rollcall/http-client';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, serve } from '@rollcall/testing/sockets';
import { readEvents } from '@rollcall/testing/streams';
import { eventually } from '@rollcall/testing/time';
import { startService } from '.';

it("reports its replies and its clients' calls to a registry, and nothing new to Java's readers", async () => {
  const [{ url, registry }, other] = await Promise.all([
    serveRegistry(),
    serve((_request, response) => response.end()),
  ]);
  registry.register(instanceAt('stock', other.port));
  let isWell = false;
  const service = await startService({
    name: 'orders',
    port: 0,
    registry: url,
    app: (_request, response) => response.writeHead(503).end(),
    health: { database: () => isWell },
    instance: { healthCheckIntervalMs: 5 },
    drainQuietMs: 0,
    handleSignals: false,
    logLevel: 'silent',
  });
  defer(() => service.stop());
  const { discovery, breakers } = service;
  const endpoints = { find: get('/') };
  await createHttpClient({ service: 'stock', discovery, endpoints }).find();
  await createHttpClient({ url: other.url, breakers, endpoints }).find();
  await (await createFetch({ discovery })('http://stock/')).text();
  await expect(createFetch({ discovery })('http://nobody/')).rejects.toThrow('No instance');
  await call(service.url!);

  const stream = `${service.url}/actuator/hystrix.stream`;
  const [java, ours] = [await readEvents(stream), await readEvents(stream, { headers: { 'x-rollcall-traffic': '1' } })];
  await eventually(() =>
    expect(ours.data.filter(({ type }) => type.startsWith('Rollcall')).slice(0, 4)).toMatchObject([
      { type: 'RollcallServed', outcomes: [['5xx', 1]] },
      { name: 'stock', outcomes: [['2xx', 2]] },
      { name: 'nobody', outcomes: [['noInstance', 1]] },
      { name: new URL(other.url).host, outcomes: [['2xx', 1]] },
    ]),
  );
  await eventually(() => expect(java.data.length).toBeGreaterThan(1));
  expect(new Set(java.data.map(({ type }) => type))).toEqual(new Set(['HystrixCommand']));

  isWell = true;
  const record = () => registry.read.application('orders')!.instances[0];
  await eventually(() => expect(record().status).toBe('UP'));
  expect(record().metadata).not.toHaveProperty(['rollcall.failing']);
});

it('goes on reporting when its circuits alone fill the buffer of the stream', async () => {
  const service = await startService({
    name: 'orders',
    port: 0,
    instance: false,
    app: (_request, response) => response.writeHead(500).end(),
    drainQuietMs: 0,
    handleSignals: false,
    logLevel: 'silent',
  });
  defer(() => service.stop());
  for (let index = 0; index < 80; index++)
    await service.breakers.command({ name: `service-${index}` }).run(() => 'well');
  await call(service.url!);
  const ours = await readEvents(`${service.url}/actuator/hystrix.stream`, { headers: { 'x-rollcall-traffic': '1' } });
  await eventually(() => expect(ours.data.filter(({ type }) => type === 'RollcallServed').length).toBeGreaterThan(1));
});
