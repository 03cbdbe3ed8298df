import type { Status } from '@rollcall/core';
import { keyOf } from '@rollcall/core/model';
import { keyOfOrder } from '@rollcall/core/orders';
import { Registry } from '../src/leases/registry';
import { answerBatch } from '../src/replication/peers/eureka-batch';
import { PeerReplication } from '../src/replication/peers/peer-replication';
import { answerMessage } from '../src/replication/peers/rollcall-dialect';
import { RedisReplication } from '../src/replication/redis/redis-replication';
import { StateFile } from '../src/state-file/state-file';
import { SimulatedClient } from '../testing/simulated-client';
import { SimulatedRedis } from '../testing/simulated-redis';
import { World } from '../testing/simulated-world';

type Mode = 'peers' | 'redis';

const FIRST_SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? (process.env.SEED ? 1 : 150));
/** Few enough that a slow, busy machine ends each test in time. One that times out goes on, and spoils the next. */
const SEEDS_PER_TEST = 10;

/** Every third seed has true clocks and loses no memory, so that each acknowledged write must last. */
const isLossless = (seed: number) => seed % 3 === 0;
const hasFreezes = (seed: number) => seed % 7 < 4;
const hasOrders = (seed: number) => seed % 5 < 2;
const hasStateFiles = (seed: number) => seed % 2 === 0;

function createCluster(world: World, mode: Mode, skewMs: () => number, files: Map<string, Buffer> | undefined) {
  const names = ['a', 'b', 'c', 'd', 'e'].slice(0, world.pick([3, 4, 5]));
  const redis = new SimulatedRedis(world);
  const running = new Map<string, Registry>();
  let launches = 0;

  const serve = (name: string, url: string, body: string) => {
    const registry = running.get(name);
    if (!registry) throw new Error('Connection refused.');
    const text = url.endsWith('/batch/') ? answerBatch(body, registry) : answerMessage(body, registry.internals);
    return { status: 200, headers: { 'x-rollcall-node': registry.internals.options.nodeId }, text };
  };

  const start = (name: string) => {
    const registry = new Registry({
      nodeId: `${name}${launches++}`,
      clock: world.clockOf(name, skewMs()),
      selfPreservation: { minSilentInstances: 3, maxHoldMs: 10_000 },
    });
    const isAlive = () => running.get(name) === registry;
    const options = { random: world.random, maxQueued: world.pick([2, 100]) };
    const call = ({ endpoint: { host }, url, body }) =>
      isAlive() ? world.exchange(name, host, () => serve(host, url, body)) : new Promise(() => undefined);
    const replication =
      mode === 'redis'
        ? new RedisReplication(registry, { ...options, url: '', source: redis.sourceFor(name, isAlive) })
        : new PeerReplication(registry, { ...options, peers: names, caller: { call, close() {} } });
    running.set(name, registry);
    registry.start();
    const disk = {
      claim: async () => undefined,
      release: async () => undefined,
      read: async () => ({ bytes: files!.get(name) ?? Buffer.alloc(0), downMs: 0 }),
      write: async (body) => void (isAlive() && files!.set(name, Buffer.concat(body))),
      keepCopy: () => Promise.reject(new Error('Nothing should be skipped.')),
    };
    const restoring = files && new StateFile(registry, { path: name, disk }).start();
    void Promise.resolve(restoring).then(() => replication.start());
  };

  const kill = (name: string) => {
    running.get(name)?.stop();
    running.delete(name);
  };
  const startMissing = () => names.filter((name) => !running.has(name)).forEach(start);
  startMissing();
  const frozenNode = () => running.get(world.frozen?.name ?? '');
  const nodes = () => [...running.values()].filter((node) => node !== frozenNode());
  return { names, redis, kill, startMissing, nodes, frozenNode };
}

/** All that a client is shown, but for the time of the last heartbeat. */
function contentsOf(registry: Registry) {
  const instances = registry.read.applications().applications.flatMap(({ instances }) => instances);
  const entries = instances.map((record) => [keyOf(record), { ...record, lease: { ...record.lease, renewedAtMs: 0 } }]);
  return Object.fromEntries(entries);
}

async function simulate(mode: Mode, seed: number) {
  const world = new World(seed);
  const skewMs = () => (isLossless(seed) ? 0 : Math.round(world.pick([50, 5_000, 600_000]) * (2 * world.random() - 1)));
  const { names, redis, kill, startMissing, nodes, frozenNode } = createCluster(
    world,
    mode,
    skewMs,
    hasStateFiles(seed) ? new Map() : undefined,
  );
  const clients = Array.from(
    { length: 10 },
    (_, index) => new SimulatedClient(index, world, { nodes, frozenNode }, skewMs()),
  );
  const overrides = new Map<SimulatedClient, Status>();
  const tick = () => clients.forEach((client) => client.tick());

  const operate = (client: SimulatedClient) => {
    const { app, id } = client;
    const node = world.pick(nodes());
    const stopListening = node.internals.on('write', ({ part }) => {
      // One that a stale node sets on a lease that has been cancelled ends with that lease.
      if (
        part === 'override' &&
        client.life === 'running' &&
        node.read.instance(app, id)!.dirtyAtMs >= client.firstDirtyAtMs
      )
        overrides.set(client, node.internals.replica.plainRecordOf({ app, id })!.overriddenStatus);
      else if (part === 'override') overrides.delete(client);
    });
    world.pick([
      () => node.overrideStatus(app, id, world.pick(['OUT_OF_SERVICE', 'DOWN'])),
      () => node.removeOverride(app, id),
      () => node.mergeMetadata(app, id, { note: String(world.random()) }),
    ])();
    stopListening();
  };

  /** The latest word on each order that a node has acknowledged. */
  const ordered = new Map<string, { stamp: string; isLifted?: true }>();
  const order = ({ app, id }: SimulatedClient) => {
    const { desk } = world.pick(nodes()).internals;
    const terms = world.pick([
      { kind: 'drain', app: app.toUpperCase(), id },
      { kind: 'drain', zone: 'nowhere' },
      { kind: 'split', app: app.toUpperCase(), shares: [{ version: '2', percent: world.pick([0, 5, 50]) }] },
    ] as const);
    const entry = world.chance(0.6) ? desk.give(terms, { by: 'ops' }) : desk.lift(terms, { by: 'ops' });
    if (entry && entry.stamp > (ordered.get(keyOfOrder(terms))?.stamp ?? '')) ordered.set(keyOfOrder(terms), entry);
  };
  const ordersOf = ({ internals }: Registry) => internals.orders.inForce().map(({ stamp }) => stamp);

  const disturb = () => {
    const roll = world.random();
    if (roll < 0.35) {
      const places = [...names, 'redis'];
      const side = places.filter(() => world.chance(0.4));
      for (const from of side)
        for (const to of places.filter((place) => !side.includes(place))) {
          world.cut(from, to);
          if (world.chance(0.8)) world.cut(to, from);
        }
    } else if (roll < 0.55) world.heal();
    else if (roll < 0.7) startMissing();
    else if (roll < 0.8) world.pick([() => redis.empty(), () => redis.failOver(), () => redis.evictRecords()])();
    else if (!isLossless(seed) && nodes().length > 1 && !world.frozen) kill(world.pick(names));
  };

  const freezeOrThaw = () => {
    const { frozen } = world;
    if (!frozen && nodes().length === names.length) world.freeze(world.pick(names));
    // No sender gives up sooner.
    else if (frozen && world.clock.monotonicMs() - frozen.atMs >= 1_000) world.thaw();
  };

  await world.run(20_000, () => {
    tick();
    const client = world.pick(clients);
    if (world.chance(0.15)) {
      client.act();
      if (client.life === 'cancelled') overrides.delete(client);
    } else if (world.chance(0.14)) operate(client);
    if (hasOrders(seed) && world.chance(0.05)) order(client);
    if (world.chance(0.025)) disturb();
    if (hasFreezes(seed) && world.chance(0.02)) freezeOrThaw();
  });

  await world.run(1_000, tick);
  world.thaw();
  world.isStormy = false;
  world.heal();
  startMissing();
  await world.run(45_000, tick);
  // The quiet clients have done nothing since the storm, so the nodes agree on those by themselves.
  const expectAgreement = () => nodes().forEach((node) => expect(contentsOf(node)).toEqual(contentsOf(nodes()[0])));
  expectAgreement();
  const inForce = [...ordered.values()].flatMap(({ stamp, isLifted }) => (isLifted ? [] : stamp)).sort();
  const agreed = isLossless(seed) ? inForce : ordersOf(nodes()[0]);
  nodes().forEach((node) => expect(ordersOf(node)).toEqual(agreed));
  // What follows is about the instances' own statuses. A split stays, and must outlast what is to come.
  const { desk, orders } = world.pick(nodes()).internals;
  for (const entry of orders.inForce()) if (entry.kind === 'drain') desk.lift(entry, { by: 'ops' });

  for (const client of clients) client.renew();
  await world.run(1_500, tick);
  expectAgreement();
  for (const client of clients) {
    const record = nodes()[0].read.instance(client.app, client.id);
    if (client.life === 'running') {
      expect(record).toMatchObject({ id: client.id, dirtyAtMs: client.dirtyAtMs });
      expect([client.status, record!.overriddenStatus].filter((status) => status !== 'UNKNOWN')).toContain(
        record!.status,
      );
      if (isLossless(seed) && client.isQuiet && overrides.has(client))
        expect(record!.overriddenStatus).toBe(overrides.get(client));
    } else if (!client.isQuiet || (isLossless(seed) && client.life === 'cancelled')) {
      expect(record).toBeUndefined();
    }
  }

  // Each node is alone for longer than a lease, and loses nobody who renews at another.
  const settled = contentsOf(nodes()[0]);
  const expectSettled = () => nodes().forEach((node) => expect(contentsOf(node)).toEqual(settled));
  for (const from of [...names, 'redis']) for (const to of names) world.cut(from, to);
  await world.run(9_000, tick);
  expectSettled();
  if (!hasStateFiles(seed)) return;

  // All are killed at once, and Redis too. They come back from their files alone.
  names.forEach(kill);
  redis.empty();
  startMissing();
  await world.run(500);
  expectSettled();
}

const seeds = Array.from({ length: RUNS }, (_, index) => FIRST_SEED + index);
const firsts = seeds.filter((_, index) => index % SEEDS_PER_TEST === 0);

describe.each(['peers', 'redis'] as const)('a cluster of %s', (mode) => {
  it.each(firsts)('ends identical, with every live instance, after a storm: from seed %i', async (first) => {
    for (const seed of seeds.filter((seed) => seed >= first && seed < first + SEEDS_PER_TEST)) {
      try {
        await simulate(mode, seed);
      } catch (error) {
        throw new Error(`Repeat with SEED=${seed} npx jest simulation -t ${mode}\n${error.message}`, { cause: error });
      } finally {
        jest.clearAllTimers();
      }
    }
  });
});
