import { promisify } from 'node:util';
import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, recordingLogger } from '@rollcall/testing/fixtures';
import { runDemoService, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { Eureka } from 'eureka-js-client';

let registry: Awaited<ReturnType<typeof runRegistry>>;
let gateway: Awaited<ReturnType<typeof runGateway>>;

beforeAll(async () => {
  registry = await runRegistry();
  gateway = await runGateway(registry.url);
});

const statusOf = async (path: string) => (await call(gateway.url + path)).status;

it('routes to a service on eureka-js-client within a second of its start, and no longer a second after its stop', async () => {
  const provider = await runDemoService('provider', registry.url);
  defer(() => provider.stop());
  await eventually(async () => expect(await statusOf('/provider/payments/1')).toBe(200));
  const { port } = await serve((request, response) => response.end(`legacy ${request.url}`));
  const client = new Eureka({
    instance: {
      app: 'legacy',
      hostName: '127.0.0.1',
      ipAddr: '127.0.0.1',
      port,
      vipAddress: 'legacy',
      dataCenterInfo: { name: 'MyOwn' },
    },
    logger: recordingLogger(),
    eureka: { host: '127.0.0.1', port: new URL(registry.url).port, fetchMetadata: false },
  });
  const stop = promisify(client.stop.bind(client));
  defer(() => stop().catch(() => undefined));

  await promisify(client.start.bind(client))();
  await eventually(async () => expect((await call(`${gateway.url}/legacy/hello`)).text).toBe('legacy /hello'), 1_000);
  const [found] = client.getInstancesByAppId('provider');
  expect(`http://${found.hostName}:${found.port.$}`).toBe(provider.url);

  await stop();
  await eventually(async () => expect(await statusOf('/legacy/hello')).toBe(404), 1_000);
});

it('falls back while no provider runs, and recovers when one returns', async () => {
  const providers = await Promise.all([1, 2].map(() => runDemoService('provider', registry.url)));
  await runDemoService('consumer', registry.url);
  const order = async () => (await call(`${gateway.url}/consumer/orders/7`)).json;
  await eventually(async () => expect((await order()).payment).toMatchObject({ id: 7 }));

  expect(await Promise.all(providers.map((provider) => provider.stop()))).toEqual([0, 0]);
  // Enough calls to open the consumer's circuit, which must close again by itself.
  for (let turn = 0; turn < 30; turn++) {
    expect(await order()).toEqual({ id: 7, payment: null, fallback: true });
    expect(await statusOf('/provider/payments/7')).toBe(404);
  }

  await runDemoService('provider', registry.url);
  await eventually(async () => expect(await statusOf('/provider/payments/7')).toBe(200));
  await eventually(async () => expect((await order()).payment).toMatchObject({ id: 7 }));
});

it('names the field of a malformed registration, and carries on', async () => {
  const eureka = eurekaAt(registry.url);
  const register = (port: unknown) =>
    eureka.send('POST', 'apps/odd', {
      body: JSON.stringify({ instance: { app: 'odd', hostName: '127.0.0.1', ipAddr: '127.0.0.1', port } }),
    });
  expect(await register('eighty')).toMatchObject({
    status: 400,
    text: 'instance.port must be a whole number from -1 to 65535.',
  });
  expect((await register(80)).status).toBe(204);
  expect(await eureka.instancesOf('odd')).toHaveLength(1);
});

it("serves the actuator on the registry's port, and on the gateway's admin port alone", async () => {
  for (const url of [registry.url, await gateway.listening('admin')]) {
    expect(await call(`${url}/actuator/health`)).toMatchObject({ status: 200, json: { status: 'UP' } });
    expect((await call(`${url}/actuator/info`)).json.app.name).toMatch(/registry|gateway/);
    expect((await call(`${url}/actuator/prometheus`)).text).toMatch(/^process_cpu_seconds_total \d/m);
  }
  expect(await statusOf('/actuator/health')).toBe(404);
});

it('drains and exits with 0 on SIGTERM, the registry with a watcher still attached', async () => {
  const ownRegistry = await runRegistry();
  const ownGateway = await runGateway(ownRegistry.url);
  expect(await ownRegistry.stop()).toBe(0);
  expect(await ownGateway.stop()).toBe(0);
});
