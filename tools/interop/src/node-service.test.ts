import { DiscoveryClient } from '@rollcall/client';
import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { runDemoService, runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { runEurekaServer, runSpringService, TRAINS } from './peers/java';

jest.setTimeout(120_000);

async function expectSpringReachesNode(train: string, registry: string) {
  const [spring, provider] = await Promise.all([
    runSpringService(train, `${registry}/eureka/`),
    runDemoService('provider', registry),
  ]);
  const instance = expect.stringMatching(new RegExp(`:provider:${new URL(provider.url).port}$`));
  await spring.until(async () =>
    expect(JSON.parse((await call(`${spring.url}/call/provider/payments/42`)).text)).toMatchObject({
      id: 42,
      instance,
    }),
  );
  const eureka = eurekaAt(registry);
  const [{ id }] = (await call(`${spring.url}/instances/provider`)).json;
  const recordStatus = async () => (await eureka.get(`apps/provider/${id}`)).status;
  expect([await recordStatus(), await provider.stop(), await recordStatus()]).toEqual([200, 0, 404]);
  await spring.until(async () => {
    // Eureka's cached delta can miss a write that comes while it is being filled, until there is another.
    await eureka.register(instanceAt('bystander', 1));
    expect((await call(`${spring.url}/instances/provider`)).json).toEqual([]);
  });
}

describe.each(TRAINS)('with Spring Cloud %s', (train) => {
  let java: string;

  beforeAll(async () => {
    java = (await runEurekaServer(train)).url;
  });

  it('the client registers with a Eureka server, follows its deltas and leaves', async () => {
    const eureka = eurekaAt(java);
    const logger = recordingLogger();
    const client = new DiscoveryClient({
      registry: java,
      pollIntervalMs: 100,
      failFast: true,
      logger,
      instance: { name: 'node', port: 1, renewalIntervalSecs: 1 },
    });
    defer(() => client.stop());
    const modes = new Set<string>();
    client.on('synced', ({ mode }) => modes.add(mode));
    const own = async () => (await eureka.get(`apps/node/${client.instanceId}`)).json.instance;
    const sees = (...ids: string[]) =>
      eventually(() =>
        expect(
          client
            .instances('orders')
            .map(({ id }) => id)
            .sort(),
        ).toEqual(ids),
      );

    await client.start();
    const { status, leaseInfo } = await own();
    expect(status).toBe('UP');
    await eventually(async () =>
      expect((await own()).leaseInfo.lastRenewalTimestamp).toBeGreaterThan(leaseInfo.lastRenewalTimestamp),
    );

    // One at a time: Eureka's reply cache can miss a write that comes while it is being filled.
    await eureka.register(instanceAt('orders', 1, { dirtyAtMs: 1 }));
    await sees('orders:1');
    await eureka.register(instanceAt('orders', 2, { dirtyAtMs: 1 }));
    await sees('orders:1', 'orders:2');
    await eureka.send('PUT', 'apps/orders/orders:1/status?value=OUT_OF_SERVICE');
    await sees('orders:2');
    await eureka.send('DELETE', 'apps/orders/orders:2');
    await sees();

    for (const next of ['OUT_OF_SERVICE', 'UP'] as const) {
      client.setStatus(next);
      await eventually(async () => expect((await own()).status).toBe(next));
    }
    await client.stop();
    expect(await eureka.instancesOf('node')).toEqual([]);
    expect([[...modes], logger.said('warn')]).toEqual([['poll'], []]);
  });

  it('a @LoadBalanced caller reaches a Node service by name through Eureka', () =>
    expectSpringReachesNode(train, java));

  it('a @LoadBalanced caller reaches a Node service by name through Rollcall', async () =>
    expectSpringReachesNode(train, (await runRegistry()).url));
});
