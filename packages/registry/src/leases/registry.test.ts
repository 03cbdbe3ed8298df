import { parseDocument } from '@rollcall/core/codec';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { FakeClock } from '@rollcall/testing/time';
import { readCopy, wireCopy } from '../replication/copy-codec';
import { Registry, type RegistryOptions } from '..';

function setUp(options: RegistryOptions = {}) {
  const clock = FakeClock.withTimers();
  const registry = new Registry({ clock, ...options });
  const ids = () => registry.read.application('orders')?.instances.map(({ id }) => id) ?? [];
  const stored = () => registry.read.instance('orders', 'o1')!;
  registry.start();
  return { clock, registry, ids, stored };
}

const order = (fields = {}) => instance('orders', 'o1', fields);

describe('leases', () => {
  it('last their duration from the last heartbeat, and at most one sweep more', () => {
    const { clock, registry, ids } = setUp();
    registry.register(order());
    clock.advance(30_400);
    expect(registry.renew('Orders', 'o1')).toBe('renewed');
    clock.advance(90_000);
    expect(ids()).toEqual(['o1']);
    clock.advance(1_000);
    expect(ids()).toEqual([]);
    expect(registry.renew('orders', 'o1')).toBe('register-again');
  });

  it.each([
    [{ durationSecs: 4, renewalIntervalSecs: 6 }, 7_000],
    [{ durationSecs: 30, renewalIntervalSecs: 30 }, 33_000],
    [{ durationSecs: 2, renewalIntervalSecs: 1 }, 2_000],
    [{ durationSecs: 4 }, 4_000],
  ])('never end before a stated heartbeat is overdue: %j lasts %i ms, at a peer too', (lease, lastsMs) => {
    const logger = recordingLogger();
    const { clock, registry, ids } = setUp({ logger });
    const peer = new Registry({ clock });
    peer.start();
    for (const id of ['o1', 'o2']) registry.register(instance('orders', id, { lease }));
    const copy = registry.internals.replica.copyOf({ app: 'ORDERS', id: 'o1' })!;
    peer.internals.absorb(readCopy(parseDocument(JSON.stringify(wireCopy(copy)), 'json')));
    clock.advance(lastsMs);
    expect([ids().length, peer.read.count()]).toEqual([2, 1]);
    clock.advance(1_000);
    expect([ids().length, peer.read.count()]).toEqual([0, 0]);
    expect(logger.said('warn')).toHaveLength(lastsMs > lease.durationSecs * 1000 ? 1 : 0);
  });

  it('follow the sweep interval that is set', () => {
    const { clock, registry, ids } = setUp({ sweepIntervalMs: 60_000 });
    registry.register(order());
    clock.advance(120_000);
    expect(ids()).toEqual(['o1']);
    clock.advance(1_000);
    expect(ids()).toEqual([]);
  });

  it.each([3_600_000, -3_600_000])('ignore a jump of the wall clock by %i ms', (stepMs) => {
    const { clock, registry, ids } = setUp();
    registry.register(order());
    clock.stepWall(stepMs);
    clock.advance(89_000);
    expect(ids()).toEqual(['o1']);
    clock.advance(2_000);
    expect(ids()).toEqual([]);
  });

  it('stand still while the process is paused, and gain nothing from the pause afterwards', () => {
    const { clock, registry, ids } = setUp({ selfPreservation: { enabled: false } });
    for (const id of ['quiet', 'back']) registry.register(instance('orders', id));
    clock.advance(29_000);
    clock.freezeFor(3_600_000);
    registry.renew('orders', 'back');
    clock.advance(60_000);
    expect(ids()).toEqual(['quiet', 'back']);
    clock.advance(31_000);
    expect(ids()).toEqual([]);
  });

  it('show when they were registered, renewed and first up', () => {
    const { clock, registry, stored } = setUp();
    const startMs = clock.wallMs();
    registry.register(order({ status: 'STARTING' }));
    clock.advance(1_000);
    registry.register(order());
    clock.advance(1_000);
    registry.register(order());
    clock.advance(1_000);
    registry.renew('orders', 'o1');
    expect(stored().lease).toMatchObject({
      upSinceMs: startMs + 1_000,
      registeredAtMs: startMs + 2_000,
      renewedAtMs: startMs + 3_000,
    });
  });

  it('leave no timer after stop', () => {
    setUp().registry.stop();
    expect(jest.getTimerCount()).toBe(0);
  });
});

describe('lastDirtyTimestamp', () => {
  it('keeps the stored record only against a strictly older one', () => {
    const { registry, stored } = setUp();
    registry.register(order({ dirtyAtMs: 100, metadata: { v: 'first' } }));
    registry.register(order({ dirtyAtMs: 99, metadata: { v: 'older' } }));
    expect(stored().metadata.v).toBe('first');
    registry.register(order({ dirtyAtMs: 100, metadata: { v: 'equal' } }));
    expect(stored().metadata.v).toBe('equal');
  });

  it.each([
    [100, false, 'renewed'],
    [101, false, 'register-again'],
    [99, false, 'renewed'],
    [100, true, 'renewed'],
    [101, true, 'register-again'],
    [99, true, 'sender-behind'],
  ])('answers a heartbeat at %i (from a peer: %s) with %s', (dirtyAtMs, fromPeer, result) => {
    const { registry } = setUp();
    registry.register(order({ dirtyAtMs: 100 }));
    expect(registry.renew('orders', 'o1', { dirtyAtMs, fromPeer })).toBe(result);
  });

  it('takes the override of a peer that is ahead', () => {
    const { registry, stored } = setUp();
    registry.register(order({ dirtyAtMs: 100 }));
    registry.renew('orders', 'o1', { dirtyAtMs: 101, fromPeer: true, overriddenStatus: 'OUT_OF_SERVICE' });
    expect(stored()).toMatchObject({ status: 'OUT_OF_SERVICE', overriddenStatus: 'OUT_OF_SERVICE' });
  });

  it('can be switched off', () => {
    const { registry } = setUp({ compareDirtyTimestamps: false });
    registry.register(order({ dirtyAtMs: 100 }));
    expect(registry.renew('orders', 'o1', { dirtyAtMs: 101 })).toBe('renewed');
  });
});

describe('statuses', () => {
  it('keeps an override through registrations, except while the instance says that it is down', () => {
    const { registry, stored } = setUp();
    registry.register(order());
    registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
    const after = (status: string) => (registry.register(order({ status })), stored().status);
    expect(['UP', 'DOWN', 'STARTING', 'UP'].map(after)).toEqual([
      'OUT_OF_SERVICE',
      'DOWN',
      'STARTING',
      'OUT_OF_SERVICE',
    ]);
  });

  it('lets a peer, and not a client, move between UP and OUT_OF_SERVICE', () => {
    const { registry, stored } = setUp();
    registry.register(order());
    registry.register(order({ status: 'OUT_OF_SERVICE' }));
    expect(stored().status).toBe('UP');
    registry.register(order({ status: 'OUT_OF_SERVICE' }), { fromPeer: true });
    expect(stored().status).toBe('OUT_OF_SERVICE');
  });

  it('asks for a new registration once an override is removed', () => {
    const { registry, stored } = setUp();
    registry.register(order());
    registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
    registry.removeOverride('orders', 'o1');
    expect(registry.renew('orders', 'o1')).toBe('register-again');
    registry.register(order());
    expect(stored()).toMatchObject({ status: 'UP', overriddenStatus: 'UNKNOWN' });
  });

  it('keys an override by app and id, and ends it with the lease', () => {
    const { registry, stored } = setUp();
    registry.register(order());
    registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
    registry.register(instance('billing', 'o1'));
    expect(registry.read.instance('billing', 'o1')!.status).toBe('UP');
    registry.cancel('orders', 'o1');
    registry.register(order());
    expect(stored().status).toBe('UP');
  });
});

describe('the delta', () => {
  const changes = (registry: Registry) =>
    registry.read.delta().applications.flatMap(({ instances }) => instances.map(({ id, action }) => `${id} ${action}`));

  it('has the latest change of each instance, a rising version and the hash code of the whole', () => {
    const { clock, registry } = setUp();
    registry.register(instance('orders', 'old', { lease: { durationSecs: 9_999 } }));
    clock.advance(181_000);
    expect(changes(registry)).toEqual([]);
    const versions = [registry.read.delta().version];
    for (const write of [
      () => registry.register(order()),
      () => registry.register(instance('orders', 'o2')),
      () => registry.overrideStatus('orders', 'o1', 'DOWN'),
      () => registry.cancel('orders', 'o2'),
    ]) {
      write();
      expect(registry.read.delta().version).toBeGreaterThan(versions.at(-1)!);
      versions.push(registry.read.delta().version);
    }
    expect(changes(registry)).toEqual(['o1 MODIFIED', 'o2 DELETED']);
    expect(registry.read.delta().hashCode).toBe('DOWN_1_UP_1_');
  });

  it('is bounded under churn', () => {
    const { registry } = setUp({ maxInstances: 10 });
    for (let turn = 0; turn < 10_050; turn++) {
      registry.register(instance('orders', `o${turn}`));
      registry.cancel('orders', `o${turn}`);
    }
    expect(changes(registry)).toHaveLength(10_000);
  });
});

describe('lists', () => {
  it('are rebuilt only for the app that changed, and not for a heartbeat', () => {
    const { registry } = setUp();
    registry.register(order());
    registry.register(instance('billing', 'b1'));
    const before = registry.read.applications();
    registry.renew('orders', 'o1');
    expect(registry.read.applications()).toBe(before);
    registry.mergeMetadata('billing', 'b1', { a: '1' });
    const [orders, billing] = registry.read.applications().applications;
    expect(orders).toBe(before.applications[0]);
    expect(billing.instances[0].metadata).toEqual({ a: '1' });
  });

  it('catch up with renewal times within half a minute', () => {
    const { clock, registry } = setUp();
    registry.register(order());
    const listed = () => registry.read.applications().applications[0].instances[0].lease.renewedAtMs;
    const registeredAtMs = listed();
    clock.advance(500);
    registry.renew('orders', 'o1');
    clock.advance(30_000);
    expect(listed()).toBe(registeredAtMs + 500);
  });
});

describe('events', () => {
  it('tell the story of an instance, whatever a listener throws', () => {
    const clock = FakeClock.withTimers();
    const logger = recordingLogger();
    const registry = new Registry({ clock, logger });
    const story: string[] = [];
    registry.on('registered', () => {
      throw new Error('bad listener');
    });
    for (const name of ['available', 'started', 'registered', 'renewed', 'cancelled', 'evicted'] as const) {
      registry.on(name, (record) => story.push(`${name} ${record?.id ?? ''}`.trim()));
    }
    registry.on('statusChanged', ({ instance, previous }) => story.push(`${previous} to ${instance.status}`));

    registry.start();
    registry.register(order());
    registry.renew('orders', 'o1');
    registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
    registry.register(order({ status: 'DOWN' }));
    registry.cancel('orders', 'o1');
    registry.register(instance('orders', 'o2'));
    clock.advance(91_000);
    expect(story).toEqual([
      'available',
      'started',
      'registered o1',
      'renewed o1',
      'UP to OUT_OF_SERVICE',
      'registered o1',
      'OUT_OF_SERVICE to DOWN',
      'cancelled o1',
      'registered o2',
      'evicted o2',
    ]);
    expect(logger.said('error')).toHaveLength(3);
  });

  it('do not evict an instance that a listener has just brought back', () => {
    const { clock, registry, ids } = setUp();
    registry.register(order());
    registry.register(instance('orders', 'o2'));
    registry.on('evicted', () => registry.renew('orders', 'o2'));
    clock.advance(91_000);
    expect(ids()).toEqual(['o2']);
  });
});
