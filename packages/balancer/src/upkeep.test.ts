import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { freePort, serve } from '@rollcall/testing/sockets';
import { deferred, FakeClock } from '@rollcall/testing/time';
import { named } from '../testing/balancing';
import {
  alwaysAlive,
  discoveryPing,
  discoveryServerList,
  LoadBalancer,
  type LoadBalancerOptions,
  notificationUpdater,
  pollingUpdater,
  staticServerList,
  urlPing,
} from '.';

const listOf = (...ids: string[]) => staticServerList(ids.map((id) => named(id))).servers();

function started(options: Omit<LoadBalancerOptions, 'name'>) {
  const balancer = new LoadBalancer({ name: 'orders', ...options });
  defer(() => balancer.stop());
  return { balancer, inUse: () => [...new Set([1, 2, 3, 4].map(() => balancer.choose()?.id))].sort().join(' ') };
}

describe('updaters', () => {
  it('poll from the first call on, keep the old list when a poll fails or hangs, and end at stop', async () => {
    const [clock, logger] = [FakeClock.withTimers(), recordingLogger()];
    const servers = jest.fn().mockResolvedValueOnce(listOf('a')).mockRejectedValueOnce(new Error('down'));
    servers.mockReturnValueOnce(new Promise(() => undefined)).mockResolvedValue(listOf('b'));
    const { balancer, inUse } = started({ serverList: { servers }, updater: pollingUpdater(1_000), clock, logger });
    expect(await balancer.execute(async ({ id }) => id)).toBe('a');
    await jest.advanceTimersByTimeAsync(32_000);
    expect([inUse(), logger.said('warn').length]).toEqual(['a', 2]);
    await jest.advanceTimersByTimeAsync(1_000);
    expect(inUse()).toBe('b');
    balancer.stop();
    expect(jest.getTimerCount()).toBe(0);
  });

  it('follow notifications one at a time, so that the latest list wins', async () => {
    FakeClock.withTimers();
    const discovery = fixedDiscovery();
    const slow = deferred<unknown>();
    const servers = jest
      .fn()
      .mockReturnValueOnce(listOf('a'))
      .mockReturnValueOnce(slow.promise)
      .mockReturnValue(listOf('c'));
    const { balancer, inUse } = started({ serverList: { servers }, updater: notificationUpdater(discovery) });
    await balancer.start();
    for (let turn = 0; turn < 5; turn++) {
      discovery.set();
      await jest.advanceTimersByTimeAsync(0);
    }
    slow.resolve(listOf('b'));
    await jest.advanceTimersByTimeAsync(0);
    expect([inUse(), servers.mock.calls.length]).toEqual(['c', 3]);
  });

  it('are needed for a list that answers with a promise', () => {
    expect(() => started({ serverList: { servers: async () => [] } }).inUse()).toThrow('needs an updater');
  });
});

describe('pings', () => {
  it('take out a server that fails, throws or hangs, until it answers again, and reach a newcomer at once', async () => {
    const clock = FakeClock.withTimers();
    const answers = {
      a: () => true,
      b: () => false,
      c: () => JSON.parse('{'),
      d: () => new Promise(() => undefined),
      e: () => false,
    };
    let list = listOf('a', 'b', 'c', 'd');
    const { balancer, inUse } = started({
      serverList: { servers: () => list },
      ping: { isAlive: ({ id }) => answers[id]() },
      clock,
    });
    await Promise.all([balancer.start(), jest.advanceTimersByTimeAsync(2_000)]);
    expect(inUse()).toBe('a');
    answers.b = () => true;
    list = listOf('a', 'b', 'e');
    balancer.servers();
    await jest.advanceTimersByTimeAsync(0);
    expect(inUse()).toBe('a');
    await jest.advanceTimersByTimeAsync(30_000);
    expect(inUse()).toBe('a b');
  });

  it('may always say yes, or ask the registry', async () => {
    const serverList = discoveryServerList(fixedDiscovery(instanceAt('orders', 1), instanceAt('orders', 2)), 'orders');
    const registry = fixedDiscovery(instanceAt('orders', 1, { status: 'DOWN' }), instanceAt('orders', 2));
    const balancers = [alwaysAlive(), discoveryPing(registry, 'orders')].map((ping) => started({ serverList, ping }));
    await Promise.all(balancers.map(({ balancer }) => balancer.start()));
    expect(balancers.map(({ inUse }) => inUse())).toEqual(['orders:1 orders:2', 'orders:2']);
  });

  it('by URL want a 200, and the expected body', async () => {
    const answering = async (id: string, status: number, body: string) => ({
      id,
      url: (await serve((request, response) => response.writeHead(request.url === '/up' ? status : 404).end(body))).url,
    });
    const servers = [
      await answering('good', 200, 'yes'),
      await answering('odd', 200, 'no'),
      await answering('failing', 503, 'yes'),
    ];
    const serverList = staticServerList([...servers, { id: 'gone', url: `127.0.0.1:${await freePort()}` }]);
    const balancers = [undefined, 'yes'].map((expectedBody) =>
      started({ serverList, ping: urlPing({ path: '/up', expectedBody }) }),
    );
    await Promise.all(balancers.map(({ balancer }) => balancer.start()));
    expect(balancers.map(({ inUse }) => inUse())).toEqual(['good odd', 'good']);
  });
});
