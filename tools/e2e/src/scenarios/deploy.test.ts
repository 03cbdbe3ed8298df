import { join } from 'node:path';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt } from '@rollcall/testing/fixtures';
import { node, programFile, runDemoService, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, freePort, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

/** The demo's cluster, under load on both of its routes. */
async function loadedCluster() {
  const port = `--port=${await freePort()}`;
  const registry = await runRegistry([port]);
  const [gateway, , ...providers] = await Promise.all([
    runGateway(registry.url),
    runDemoService('consumer', registry.url),
    runDemoService('provider', registry.url),
    runDemoService('provider', registry.url),
  ]);
  await eventually(async () =>
    expect((await call(`${gateway.url}/consumer/orders/1`)).json.payment).toMatchObject({ id: 1 }),
  );
  await eventually(async () => expect((await call(`${gateway.url}/provider/payments/1`)).status).toBe(200));

  const servedBy = new Set<string>();
  const loads = ['provider/payments/1', 'consumer/orders/1'].map((path) =>
    startLoad(
      (agent) => call(`${gateway.url}/${path}`, { agent }),
      ({ status, json }) =>
        status === 200 && !json.fallback && Boolean(servedBy.add((json.payment ?? json).instance.split(':').at(-1))),
    ),
  );
  const moreCalls = () => {
    const targets = loads.map(({ stats }) => stats.sent + 100);
    return eventually(() => expect(loads.every(({ stats }, index) => stats.sent > targets[index])).toBe(true));
  };
  const startProvider = async () => {
    const { url } = await runDemoService('provider', registry.url);
    await eventually(() => expect(servedBy).toContain(new URL(url).port));
  };
  const failures = async () => (await Promise.all(loads.map(({ stop }) => stop()))).flatMap((stats) => stats.failures);
  return { registry, port, providers, moreCalls, startProvider, failures };
}

it('fails no request during a rolling restart of every provider', async () => {
  const { providers, moreCalls, startProvider, failures } = await loadedCluster();
  for (const provider of providers) {
    await moreCalls();
    expect(await provider.stop()).toBe(0);
    await startProvider();
  }
  await moreCalls();
  expect(await failures()).toEqual([]);
});

it('fails no request when the only registry is killed and starts again empty', async () => {
  const { registry, port, providers, moreCalls, startProvider, failures } = await loadedCluster();
  await moreCalls();
  await registry.stop('SIGKILL');
  await moreCalls();
  const eureka = eurekaAt((await runRegistry([port])).url);
  await eventually(async () => expect((await eureka.get('apps')).json.applications.apps__hashcode).toBe('UP_4_'));
  // Deploys work as before, which shows that the callers follow the new registry.
  await startProvider();
  expect(await providers[0].stop()).toBe(0);
  await moreCalls();
  expect(await failures()).toEqual([]);
});

it.each(['SIGKILL', 'SIGSTOP'] as const)('exits with 0 on SIGTERM after the registry got %s', async (signal) => {
  const registry = await runRegistry();
  const provider = await runDemoService('provider', registry.url, [
    '--rollcall.service.shutdown-timeout=2s',
    '--rollcall.client.heartbeat-timeout=10m',
  ]);
  await eventually(async () => expect(await eurekaAt(registry.url).instancesOf('provider')).toHaveLength(1));
  registry.child.kill(signal);
  expect(await provider.stop()).toBe(0);
  expect(provider.logs.at(-1).msg).toBe('Stopped');
});

it.each(['watching', 'polling', 'without a registry'])('leaves no timer or socket after stop(), %s', async (mode) => {
  const registry = mode === 'without a registry' ? `127.0.0.1:${await freePort()}` : (await runRegistry()).url;
  const client = { registry, watch: mode === 'watching', backupFile: join(folderWith(), 'backup.json') };
  const program = node([programFile('start-and-stop.mjs'), JSON.stringify(client)]);
  expect(await program.exited).toBe(0);
  expect(program.stdout).toBe('{"left":[]}\n');
});

it("leaves the program's own signal listener its time", async () => {
  const script = `
    process.once('SIGTERM', () => service.stop().then(() => setTimeout(() => console.log('cleaned up'), 1)));
    const { Service } = require('@rollcall/service');
    const service = new Service({ name: 'orders', port: 0, app() {}, instance: false, client: { fetch: false } });
    service.start();`;
  const program = node(['-e', script]);
  await program.listening('orders');
  expect(await program.stop()).toBe(0);
  expect(program.stdout).toContain('cleaned up');
});
