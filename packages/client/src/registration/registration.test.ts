import { hostname } from 'node:os';
import { text } from 'node:stream/consumers';
import { serveRegistry, type TestRegistryOptions } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { deferred, eventually } from '@rollcall/testing/time';
import { DiscoveryClient, type DiscoveryClientOptions, type InstanceOptions } from '..';

async function registered(
  instance: Partial<InstanceOptions> = {},
  options: DiscoveryClientOptions = {},
  registryOptions: TestRegistryOptions = {},
) {
  const server = await serveRegistry(registryOptions);
  const statuses: string[] = [];
  server.registry.on('registered', ({ status }) => statuses.push(status));
  const client = new DiscoveryClient({
    registry: server.url,
    maxBackoffMs: 20,
    ...options,
    instance: { name: 'Orders', port: 3000, ...instance },
  });
  defer(() => client.stop());
  await client.start();
  const stored = () => server.registry.read.instance('orders', client.instanceId!);
  const becomes = (expected: object) => eventually(() => expect(stored()).toMatchObject(expected));
  return { ...server, client, stored, becomes, statuses };
}

describe('the record', () => {
  it('needs only a name and a port', async () => {
    expect((await registered()).stored()).toMatchObject({
      id: `${hostname()}:Orders:3000`,
      app: 'ORDERS',
      status: 'UP',
      hostName: '127.0.0.1',
      ipAddr: '127.0.0.1',
      port: { number: 3000, enabled: true },
      securePort: { enabled: false },
      vipAddress: 'Orders',
      secureVipAddress: 'Orders',
      homePageUrl: 'http://127.0.0.1:3000/',
      statusPageUrl: 'http://127.0.0.1:3000/actuator/info',
      healthCheckUrl: 'http://127.0.0.1:3000/actuator/health',
      metadata: { 'management.port': '3000' },
      lease: { renewalIntervalSecs: 30, durationSecs: 90 },
    });
  });

  it('takes a host, a network, a secure port, a zone and metadata', async () => {
    const { stored } = await registered({
      host: 'orders.test',
      networks: ['127.0.0.0/8'],
      securePort: 3443,
      zone: 'east',
      metadata: { v: '2' },
    });
    expect(stored()).toMatchObject({
      id: 'orders.test:Orders:3000',
      hostName: 'orders.test',
      ipAddr: '127.0.0.1',
      securePort: { number: 3443, enabled: true },
      secureHealthCheckUrl: 'https://orders.test:3443/actuator/health',
      metadata: { zone: 'east', v: '2' },
    });
  });

  it.each([
    [{ name: ' ' }, 'name'],
    [{ port: 0 }, 'port'],
    [{ port: '80' }, 'port'],
    [{ renewalIntervalSecs: 1.5 }, 'whole number'],
    [{ leaseDurationSecs: 30 }, 'above the renewal interval'],
    [{ status: 'up' }, 'Set instance.status to one of'],
    [{ metadata: { weight: 5 } }, '"weight"'],
    [{ networks: ['10.0.0.0/99'] }, 'not a network'],
    [{ networks: ['0.0.0.0/32'] }, 'no address in'],
  ])('refuses %j', (fields, cause) => {
    expect(() => new DiscoveryClient({ instance: { name: 'a', port: 1, ...fields } as never })).toThrow(cause);
  });
});

describe('renewing', () => {
  it('goes on by itself, and registers again after a 404', async () => {
    const { registry, client, stored, requests } = await registered(
      { id: 'a/b c:1', renewalIntervalSecs: 1 },
      { fetch: false },
    );
    const renewed = deferred();
    registry.on('renewed', () => renewed.resolve());
    await renewed.promise;
    registry.cancel('orders', 'a/b c:1');
    await eventually(() => expect(stored()).toBeDefined());
    await client.stop();
    expect(stored()).toBeUndefined();
    expect(requests.map((request) => request.split(' ')[0])).toEqual(['GET', 'POST', 'PUT', 'PUT', 'POST', 'DELETE']);
  });

  it('gives up on a request that hangs, and tries again', async () => {
    let hangs = 2;
    const intercept = (_request, _response, pass) => hangs-- > 0 || pass();
    const logger = recordingLogger();
    const { becomes } = await registered({}, { fetch: false, heartbeatTimeoutMs: 300, logger }, { intercept });
    await becomes({ status: 'UP' });
    expect(logger.said('warn')).toEqual([expect.stringContaining('no answer in 300 ms')]);
  });

  it("tells of the registry's view, and returns at once from an override's removal or a cancellation", async () => {
    const { registry, client, becomes } = await registered();
    await eventually(() => expect(client.instances('orders')).toHaveLength(1));
    const views: unknown[] = [];
    client.on('remoteStatus', ({ status }) => views.push(status));
    registry.overrideStatus('orders', client.instanceId!, 'OUT_OF_SERVICE');
    registry.removeOverride('orders', client.instanceId!);
    await becomes({ status: 'UP' });
    registry.cancel('orders', client.instanceId!);
    await eventually(() => expect(views).toEqual(['OUT_OF_SERVICE', 'UNKNOWN', 'UP', undefined, 'UP']));
  });
});

describe('changes', () => {
  it('are sent at once, including the moves that a registry reserves for operators', async () => {
    const { client, becomes, stored } = await registered({ metadata: { old: '1' } });
    for (const status of ['OUT_OF_SERVICE', 'UP', 'DOWN'] as const) {
      client.setStatus(status);
      await becomes({ status });
    }
    client.setMetadata({ old: undefined, fresh: '2' });
    await eventually(() => expect(stored()!.metadata).toEqual({ 'management.port': '3000', fresh: '2' }));
  });

  it('are neither lost nor reordered by a request that is slow and then fails', async () => {
    const [held, release] = [deferred(), deferred()];
    let posts = 0;
    const intercept = async (request, response, pass) => {
      if (request.method !== 'POST' || ++posts !== 2) return pass();
      await text(request);
      held.resolve();
      await release.promise;
      response.writeHead(500).end();
    };
    const { client, registry, becomes } = await registered({}, {}, { intercept });
    const seen: string[] = [];
    registry.on('registered', ({ metadata }) => seen.push(metadata.turn));
    client.setMetadata({ turn: '0' });
    await held.promise;
    for (let turn = 1; turn <= 100; turn++) client.setMetadata({ turn: String(turn) });
    release.resolve();
    await becomes({ metadata: { turn: '100' } });
    expect(seen).toEqual(['100']);
  });

  it('are undone if the registry refuses them, and hold nothing else up', async () => {
    const { client, becomes } = await registered();
    const refused = deferred<Error>();
    client.on('metadataRefused', refused.resolve);
    client.setMetadata({ ['k'.repeat(600)]: 'x' });
    client.setStatus('DOWN');
    expect((await refused.promise).message).toContain('has a key longer than');
    await becomes({ status: 'DOWN' });
  });

  it.each([
    ['its last process', false, 'UP'],
    ['an operator', true, 'OUT_OF_SERVICE'],
  ])('at a restart, where %s had set OUT_OF_SERVICE (override: %s), end at %s', async (_who, isOverride, expected) => {
    const { client, registry, url, stored } = await registered(
      { status: isOverride ? 'UP' : 'OUT_OF_SERVICE' },
      { deregisterOnStop: false },
    );
    if (isOverride) registry.overrideStatus('orders', client.instanceId!, 'OUT_OF_SERVICE');
    await client.stop();
    const successor = new DiscoveryClient({ registry: url, instance: { name: 'Orders', port: 3000 } });
    defer(() => successor.stop());
    await successor.start();
    expect(stored()!.status).toBe(expected);
  });

  it('win even when the wall clock steps back', async () => {
    let wallMs = 2_000;
    const { client, becomes } = await registered(
      {},
      { clock: { monotonicMs: () => performance.now(), wallMs: () => wallMs } },
    );
    wallMs = 1_000;
    client.setStatus('DOWN');
    await becomes({ status: 'DOWN' });
  });
});

describe('the health check', () => {
  it.each([
    ['fails', () => false],
    ['throws', () => JSON.parse('{')],
    ['rejects', () => Promise.reject(new Error('no'))],
    ['hangs', () => new Promise(() => undefined)],
  ])('reports DOWN from the start while it %s, and UP on recovery', async (_how, unhealthy) => {
    let check = unhealthy;
    const { becomes, statuses } = await registered({
      healthCheck: () => check(),
      healthCheckIntervalMs: 5,
      healthCheckTimeoutMs: 20,
    });
    check = () => true;
    await becomes({ status: 'UP' });
    check = unhealthy;
    await becomes({ status: 'DOWN' });
    expect(statuses).toEqual(['DOWN', 'UP', 'DOWN']);
  });

  it('does not undo a status that the program set', async () => {
    const healthCheck = jest.fn(() => true);
    const { statuses } = await registered({ status: 'STARTING', healthCheck, healthCheckIntervalMs: 1 });
    await eventually(() => expect(healthCheck.mock.calls.length).toBeGreaterThan(5));
    expect(statuses).toEqual(['STARTING']);
  });
});

describe('stopping', () => {
  it('lets a registration in flight land before it cancels', async () => {
    const held = deferred<() => void>();
    let posts = 0;
    const intercept = (request, _response, pass) =>
      request.method === 'POST' && ++posts === 2 ? held.resolve(pass) : pass();
    const { client, stored, statuses } = await registered({}, {}, { intercept });
    client.setStatus('DOWN');
    const pass = await held.promise;
    const stopping = client.stop();
    pass();
    await stopping;
    expect([statuses, stored()]).toEqual([['UP', 'DOWN'], undefined]);
  });

  it('makes its leaving known through a registry that had forgotten it', async () => {
    const { client, registry } = await registered({}, { fetch: false });
    registry.cancel('orders', client.instanceId!);
    const changes: string[] = [];
    registry.on('change', ({ type, instance }) => changes.push(`${type} ${instance.status}`));
    await client.stop();
    expect(changes).toEqual(['registered DOWN', 'cancelled DOWN']);
  });

  it('can leave the record to expire', async () => {
    const { client, stored } = await registered({}, { deregisterOnStop: false });
    await client.stop();
    expect(stored()).toBeDefined();
    await expect(client.start()).rejects.toThrow('has been stopped');
  });
});
