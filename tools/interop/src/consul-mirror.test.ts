import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { finished, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, freePort, serve, startLoad } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { mirroredAt } from './mirrored-fleet';
import { runConsul } from './peers/consul';
import { runEurekaPeer, TRAINS } from './peers/java';

jest.setTimeout(180_000);

const READ = { services: 'service_prefix "" { policy = "read" }', nodes: 'node_prefix "" { policy = "read" }' };

async function started() {
  const consul = await runConsul();
  const register = (Name: string, Port: number, fields = {}) =>
    consul.api('PUT', 'agent/service/register', { Name, ID: `${Name}-${Port}`, Address: '127.0.0.1', Port, ...fields });
  const runMirror = (args: string[] = [], token = consul.rootToken) =>
    runRegistry(['--consul', consul.url, ...args], { env: { CONSUL_HTTP_TOKEN: token } });
  return { consul, register, runMirror };
}

it('carries health, maintenance, tags, metadata and weights', async () => {
  const { consul, register, runMirror } = await started();
  const { url } = await runMirror();
  const mirror = mirroredAt(url);
  const id = 'orders-3000@node-1';
  await register('orders', 3000, {
    Tags: ['blue', 'rack=7'],
    Meta: { version: '2.0.0' },
    Weights: { Passing: 10, Warning: 2 },
    Check: { TTL: '1h' },
    Connect: { SidecarService: { Checks: [{ TTL: '1h' }] } },
  });
  const expectMetadata = (metadata: object) =>
    eventually(async () =>
      expect(await eurekaAt(url).instancesOf('orders')).toMatchObject([{ status: 'UP', metadata }]),
    );

  await mirror.shows('orders', { [id]: 'STARTING' });
  await consul.api('PUT', 'agent/check/pass/service:orders-3000');
  await expectMetadata({ version: '2.0.0', rack: '7', tags: 'blue,rack=7', zone: 'zone-a', weight: '10' });
  await consul.api('PUT', 'agent/check/warn/service:orders-3000');
  await expectMetadata({ weight: '2', 'rollcall.source': 'consul' });
  expect(await mirror.names()).toEqual(['ORDERS']);
  await consul.api('PUT', 'agent/check/fail/service:orders-3000');
  await mirror.shows('orders', { [id]: 'DOWN' });
  await consul.api('PUT', 'agent/service/maintenance/orders-3000?enable=true');
  await mirror.shows('orders', { [id]: 'OUT_OF_SERVICE' });
  await consul.api('PUT', 'agent/service/deregister/orders-3000');
  await mirror.shows('orders', {});
  await mirror.isUp();
});

it('follows more services than Consul allows it connections', async () => {
  const { consul, register, runMirror } = await started();
  const names = Array.from({ length: 220 }, (_, index) => `service-${index}`);
  const service = (name: string, Port: number) =>
    consul.api('PUT', 'catalog/register', {
      Node: 'node-2',
      Address: '127.0.0.1',
      Service: { ID: name, Service: name, Port },
    });
  for (const name of names) await service(name, 3000);
  const registry = await runMirror();
  expect(await mirroredAt(registry.url).names()).toHaveLength(names.length);
  await register('newcomer', 3000);
  for (const name of names) await service(name, 3001);
  await eventually(async () => {
    const { application } = (await eurekaAt(registry.url).get('apps')).json.applications;
    expect(application.map(({ instance }) => instance[0].port.$).sort()).toEqual([3000, ...names.map(() => 3001)]);
  });
  expect(registry.warnings).toEqual([]);
});

it('never takes missing rights for an empty service, and starts afresh with a Consul that has lost its data', async () => {
  const { consul, register, runMirror } = await started();
  const policy = await consul.api('PUT', 'acl/policy', { Name: 'mirror', Rules: `${READ.services}\n${READ.nodes}` });
  const { SecretID } = await consul.api('PUT', 'acl/token', { Policies: [{ ID: policy.ID }] });
  await register('orders', 3000);
  const mirror = mirroredAt((await runMirror([], SecretID)).url);
  const listed = { 'orders-3000@node-1': 'UP' };
  await mirror.shows('orders', listed);
  await mirroredAt((await runMirror([], '')).url).failsWith(/right to read services and nodes/);

  const allow = (Rules: string) =>
    consul.api('PUT', `acl/policy/${policy.ID}`, { ID: policy.ID, Name: 'mirror', Rules });
  const allButOrders = `${READ.services}\n${READ.nodes}\nservice "orders" { policy = "deny" }`;
  for (const [turn, rules] of [allButOrders, READ.services].entries()) {
    await allow(rules);
    // A change of rights alone wakes no query.
    await register('orders', 3000, { Meta: { turn: String(turn) } });
    await mirror.failsWith(/hides instances of "orders"/);
    expect(await mirror.statuses('orders')).toEqual(listed);
    await allow(`${READ.services}\n${READ.nodes}`);
    await mirror.isUp();
  }

  const state = ['--state-file', `${folderWith()}/state.json`];
  const first = await runMirror(state);
  await consul.agent.stop('SIGKILL');
  await mirroredAt(first.url).failsWith(/ECONNREFUSED/);
  expect((await finished('status', 'orders', '--registry', first.url)).stdout).toContain('may be out of date');
  await first.stop();
  const withRoot = mirroredAt((await runMirror(state)).url);
  expect(await withRoot.statuses('orders')).toEqual(listed);
  await consul.start();
  await register('billing', 3001);
  await eventually(async () => expect(await withRoot.names()).toEqual(['BILLING']), 60_000);
});

it('moves a service from Eureka to Consul by a split and a drain, and no call fails', async () => {
  const { register, runMirror } = await started();
  const registry = await runMirror();
  const [old, moved] = await Promise.all(['old', 'moved'].map((name) => serve((_, response) => response.end(name))));
  const eureka = eurekaAt(registry.url);
  const record = instanceAt('orders', old.port, { metadata: { version: '1' } });
  await eureka.register(record);
  const order = async (...args: string[]) =>
    expect(await finished(...args, '--registry', registry.url)).toMatchObject({ code: 0 });
  await order('split', 'orders', '2=0');
  await register('orders', moved.port, { Meta: { version: '2' } });
  const url = `${(await runGateway(registry.url)).url}/orders/x`;
  const answers = async () =>
    new Set((await Promise.all(Array.from({ length: 20 }, () => call(url)))).map(({ text }) => text));
  const expectAnswers = (...names: string[]) => eventually(async () => expect(await answers()).toEqual(new Set(names)));
  await expectAnswers('old');
  const load = startLoad(
    (agent) => call(url, { agent }),
    ({ status }) => status === 200,
  );

  await order('split', 'orders', '2=50');
  await expectAnswers('old', 'moved');
  await order('drain', 'orders', '--app-version', '1');
  await expectAnswers('moved');
  await eureka.send('DELETE', `apps/ORDERS/${encodeURIComponent(record.id)}`);
  await old.close();
  await expectAnswers('moved');
  expect(await load.stop()).toMatchObject({ failures: [] });
});

it('keeps a Java peer in step from two nodes, with no flapping', async () => {
  const { consul, register, runMirror } = await started();
  await register('orders', 3000);
  const javaPort = await freePort();
  const flags = [`--peer=http://127.0.0.1:${javaPort}/eureka/`, '--rollcall.registry.replication.start-timeout=0'];
  const nodes = [await runMirror(flags), await runMirror(flags)];
  const java = await runEurekaPeer(
    TRAINS.at(-1),
    javaPort,
    nodes.map(({ url }) => url),
  );
  const recordAt = async (id: string) => (await eurekaAt(java.url).get(`apps/ORDERS/${id}@node-1`)).json?.instance;
  const shows = (id: string, status?: string) =>
    eventually(async () => expect((await recordAt(id))?.status).toBe(status), 60_000);

  await shows('orders-3000', 'UP');
  await register('orders', 3001);
  await shows('orders-3001', 'UP');
  await consul.api('PUT', 'agent/service/maintenance/orders-3001?enable=true');
  await shows('orders-3001', 'OUT_OF_SERVICE');
  await consul.api('PUT', 'agent/service/maintenance/orders-3001?enable=false');
  await shows('orders-3001', 'UP');
  await consul.api('PUT', 'agent/service/deregister/orders-3001');
  await shows('orders-3001', undefined);

  // Eureka dates a renewal one lease ahead.
  await eventually(async () => {
    const { leaseInfo } = await recordAt('orders-3000');
    expect(leaseInfo.lastRenewalTimestamp).toBeGreaterThan(Date.now());
  }, 60_000);
  expect(await recordAt('orders-3001')).toBeUndefined();
  expect(java.stdout.match(/(?<=Cancelled instance ORDERS\/)[\w-]+/g)).toEqual(['orders-3001']);
  const withoutMirror = await runRegistry([flags[0]]);
  expect(await mirroredAt(withoutMirror.url).names()).toEqual([]);
});
