import { serveRegistry } from '@rollcall/registry/testing/registry';
import { defer } from '@rollcall/testing/cleanup';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { eventually, FakeClock } from '@rollcall/testing/time';
import fc from 'fast-check';
import { DiscoveryClient } from '..';
import { NameIndex } from './name-index';
import { RefreshThrottle } from './refresh-throttle';

async function following(registry: string | string[], options = {}) {
  const logger = recordingLogger();
  const client = new DiscoveryClient({ registry, logger, ...options });
  defer(() => client.stop());
  await client.start();
  return {
    client,
    logger,
    seesOrders: () => eventually(() => expect(client.instances('orders')).toHaveLength(1), 8_000),
  };
}

/** A node that can be made to hang with its connections open. */
async function freezable(options = {}) {
  let isFrozen = false;
  const node = await serveRegistry({ ...options, intercept: (_request, _response, pass) => isFrozen || pass() });
  const freeze = () => {
    isFrozen = true;
    for (const socket of node.sockets) socket.cork();
  };
  return { ...node, freeze };
}

it('says that a stream has fallen silent, and moves to another node without asking that one again', async () => {
  const [first, second] = [await freezable({ watch: { keepAliveMs: 200 } }), await serveRegistry()];
  const { logger, seesOrders } = await following([first.url, second.url]);
  first.freeze();
  second.registry.register(instance('orders', 'o1'));
  await seesOrders();
  expect(logger.said('warn')).toEqual([expect.stringContaining(`${first.url} was silent for 500 ms`)]);
  expect(first.requests).toHaveLength(1);
});

it('gives up on a hung node when asked to refresh', async () => {
  const [first, second] = [await freezable({ watch: { keepAliveMs: 60_000 } }), await serveRegistry()];
  const { client, seesOrders } = await following([first.url, second.url]);
  first.freeze();
  second.registry.register(instance('orders', 'o1'));
  client.refresh();
  await seesOrders();
});

it('polls at once when asked to refresh', async () => {
  const { url, registry } = await serveRegistry({ withoutWatch: true });
  const { client, seesOrders } = await following(url);
  registry.register(instance('orders', 'o1'));
  client.refresh();
  await seesOrders();
});

it('refreshes at once, then ever more seldom however often it is asked, and at once again after a calm', () => {
  const clock = FakeClock.withTimers();
  const timesMs: number[] = [];
  const throttle = new RefreshThrottle({ clock, random: () => 1, maxBackoffMs: 5_000 }, () =>
    timesMs.push(clock.monotonicMs()),
  );
  for (let turn = 0; turn < 1_200; turn++) {
    throttle.request();
    clock.advance(10);
  }
  clock.advance(48_000);
  throttle.request();
  throttle.request();
  clock.advance(10_000);
  expect(timesMs).toEqual([0, 200, 600, 1_400, 3_000, 6_200, 11_200, 16_200, 60_000, 60_200]);
});

it.each([true, false])(
  'knows that its list is incomplete while the registry recovers (watching: %s)',
  async (watch) => {
    const { url, registry } = await serveRegistry({ recoveryMs: 2_000 });
    const { client } = await following(url, { watch, pollIntervalMs: 10 });
    expect(client.isIncomplete).toBe(false);
    registry.renew('orders', 'unknown');
    await eventually(() => expect(client.isIncomplete).toBe(true));
    expect((await following(url, { watch })).client.isIncomplete).toBe(true);
    await eventually(() => expect(client.isIncomplete).toBe(false));
  },
);

it('counts a list as incomplete before a named registry has answered, and only then', () => {
  const clients = [{ registry: 'http://127.0.0.1:1' }, { registry: 'http://127.0.0.1:1', fetch: false }, {}];
  expect(clients.map((options) => new DiscoveryClient(options).isIncomplete)).toEqual([true, false, false]);
});

it('keeps a view equal to one that is made afresh, through any changes', () => {
  const records = Array.from({ length: 8 }, (_, index) =>
    instance('a', `i${index}`, { status: index % 4 ? 'UP' : 'DOWN' }),
  );
  const isUp = ({ status }) => status === 'UP';
  fc.assert(
    fc.property(fc.array(fc.array(fc.constantFrom(...records))), (rounds) => {
      const index = new NameIndex(() => ['a', 'A']);
      const members = new Set();
      for (const toggled of rounds) {
        for (const record of toggled) {
          if (members.delete(record)) index.move(record, undefined);
          else index.move(undefined, members.add(record) && record);
        }
        expect(index.find('a', 'up', isUp)).toEqual([...members].filter(isUp));
      }
    }),
  );
});
