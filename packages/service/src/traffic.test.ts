import { AccessControl } from '@rollcall/core';
import { announceReload } from '@rollcall/core/traffic';
import { createFetch, createHttpClient, get } from '@rollcall/http-client';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, freePort, serve } from '@rollcall/testing/sockets';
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

  await eventually(async () => {
    const { services, edges } = (await call(`${url}/api/v1/overview`)).json;
    expect(services.find(({ name }) => name === 'ORDERS').traffic.outcomes).toEqual({ '5xx': 1 });
    expect(edges.map(({ to, traffic }) => [to, traffic.outcomes])).toEqual([
      ['STOCK', { '2xx': 2 }],
      ['NOBODY', { noInstance: 1 }],
      [new URL(other.url).host, { '2xx': 1 }],
    ]);
  });
  const java = await readEvents(`${service.url}/actuator/hystrix.stream`);
  await eventually(() => expect(java.data.length).toBeGreaterThan(1));
  expect(new Set(java.data.map(({ type }) => type))).toEqual(new Set(['HystrixCommand']));

  isWell = true;
  const record = () => registry.read.application('orders')!.instances[0];
  await eventually(() => expect(record().status).toBe('UP'));
  expect(record().metadata).not.toHaveProperty(['rollcall.failing']);
});

async function failingService(registry: string | string[], options = {}) {
  const service = await startService({
    name: 'orders',
    port: 0,
    registry,
    app: (_request, response) => response.writeHead(500).end(),
    drainQuietMs: 0,
    handleSignals: false,
    logLevel: 'silent',
    ...options,
  });
  defer(() => service.stop());
  return service;
}

const failuresAt = async (url: string, options = {}) =>
  (await call(`${url}/api/v1/overview`, options)).json.services[0].traffic.outcomes['5xx'];

it('reports with its own token, from behind a guarded actuator, however many circuits it has', async () => {
  const access = new AccessControl({ tokens: [{ token: 't', role: 'write', app: 'orders' }] });
  const { url } = await serveRegistry({ access });
  const service = await failingService(url, { access, client: { token: 't' } });
  for (let index = 0; index < 3_000; index++) service.breakers.command({ name: `${'long-'.repeat(50)}${index}` });
  await call(service.url!);
  await eventually(async () => expect(await failuresAt(url, { auth: 'token:t' })).toBe(1));
});

it('sends no report to a registry that has not asked, as a Java Eureka does not', async () => {
  const java = await serveRegistry({
    intercept: (_request, response, pass) => {
      const setHeader = response.setHeader.bind(response);
      response.setHeader = (name, value) => (name === 'x-rollcall-reports' ? response : setHeader(name, value));
      pass();
    },
  });
  await failingService(java.url, { instance: { renewalIntervalSecs: 1 } });
  await eventually(() =>
    expect(java.requests.filter((line) => line.startsWith('PUT /eureka')).length).toBeGreaterThan(1),
  );
  expect(java.requests.filter((line) => line.includes('/reports'))).toEqual([]);
});

it('says nothing of reports when they are switched off', async () => {
  const { url, registry } = await serveRegistry();
  await failingService(url, { client: { reports: false } });
  expect(registry.read.application('orders')!.instances[0].metadata).not.toHaveProperty(['rollcall.reports']);
});

it('moves its reports to another registry without waiting for a heartbeat', async () => {
  const first = await serveRegistry();
  const port = await freePort();
  const service = await failingService([first.url, `http://127.0.0.1:${port}`], { client: { fetch: false } });
  const second = await serveRegistry({ port });
  await first.close();
  await call(service.url!);
  await eventually(async () => expect(await failuresAt(second.url)).toBe(1), 9_000);
});

it('keeps up its heartbeats while its reports get no answer', async () => {
  const { url, requests } = await serveRegistry({
    intercept: (request, _response, pass) => request.url!.includes('/reports') || pass(),
  });
  await failingService(url, { instance: { renewalIntervalSecs: 1 } });
  const kinds = () => requests.filter((line) => line.startsWith('PUT')).map((line) => line.split('/')[1]);
  await eventually(() => expect(kinds().slice(0, 3)).toEqual(['api', 'eureka', 'eureka']));
});

it('tells the timeline of a reload', async () => {
  const { url } = await serveRegistry();
  await failingService(url);
  announceReload(true);
  await eventually(async () =>
    expect((await call(`${url}/api/v1/timeline?app=orders`)).json.entries).toContainEqual(
      expect.objectContaining({ type: 'reload', subject: 'ORDERS', text: 'refused edited settings on 1 instance' }),
    ),
  );
});

it('lists its endpoints for Spring Boot Admin', async () => {
  const { url } = await failingService('127.0.0.1:1', {
    instance: false,
    client: { fetch: false },
    endpoints: { own: () => 1 },
  });
  const accept = 'application/vnd.spring-boot.actuator.v3+json';
  const { headers, text } = await call(`${url}/actuator`, { headers: { accept: `${accept}, application/json` } });
  expect(headers['content-type']).toBe(accept);
  const links = JSON.parse(text)._links;
  expect(links.prometheus).toEqual({ href: `${url}/actuator/prometheus`, templated: false });
  expect(Object.keys(links)).toEqual(expect.arrayContaining(['self', 'health', 'info', 'own', 'hystrix.stream']));
  expect((await call(`${url}/actuators`)).status).toBe(500);
});
