import { instance } from '@rollcall/testing/fixtures';
import { FakeClock } from '@rollcall/testing/time';
import fc from 'fast-check';
import { Registry } from '..';
import { RelayWatch } from './relay-watch';

const KEY = { app: 'ORDERS', id: 'o1' };
const order = (fields = {}) => instance('orders', 'o1', fields);
const copyAt = (registry: Registry) => registry.internals.replica.copyOf(KEY)!;
const shown = (registry: Registry) => registry.read.instance('orders', 'o1');

function started() {
  const clock = FakeClock.withTimers();
  const node = () => {
    const registry = new Registry({ clock });
    registry.start();
    return registry;
  };
  return { clock, node, a: node(), b: node() };
}

it('shows the same record whatever the order in which copies arrive, and however often', () => {
  const status = fc.constantFrom('UP', 'DOWN', 'OUT_OF_SERVICE');
  const write = fc.oneof(
    fc.tuple(status, fc.nat(3)).map(
      ([status, dirtyAtMs]) =>
        (node) =>
          node.register(order({ status, dirtyAtMs })),
    ),
    status.map((value) => (node) => node.overrideStatus('orders', 'o1', value)),
    fc.nat(9).map((value) => (node) => node.mergeMetadata('orders', 'o1', { value: String(value) })),
    fc.constant((node) => node.removeOverride('orders', 'o1')),
    fc.constant((node) => node.cancel('orders', 'o1')),
  );
  const step = fc.record({
    write,
    at: fc.nat(2),
    hearsFrom: fc.nat(5),
    stepMs: fc.integer({ min: -5, max: 5 }),
    order: fc.nat(),
  });
  fc.assert(
    fc.property(fc.array(step, { minLength: 5, maxLength: 20 }), (steps) => {
      const clock = new FakeClock();
      const [first, second, ...nodes] = ['v', 'w', 'x', 'y', 'z'].map((nodeId) => new Registry({ clock, nodeId }));
      const sent = steps.flatMap(({ write, at, hearsFrom, stepMs, order }) => {
        const heard = nodes[hearsFrom] && copyAt(nodes[hearsFrom]);
        if (heard) nodes[at].internals.absorb(heard);
        clock.stepWall(stepMs);
        write(nodes[at]);
        return copyAt(nodes[at]) ? [{ copy: copyAt(nodes[at]), order }] : [];
      });
      for (const { copy } of sent) first.internals.absorb(copy);
      const shuffled = sent.toSorted((a, b) => a.order - b.order);
      for (const { copy } of [...shuffled, ...shuffled.slice(0, 3)]) second.internals.absorb(copy);
      const contents = (node: Registry) =>
        shown(node) && { ...shown(node), lease: { ...shown(node)!.lease, renewedAtMs: 0 } };
      expect(contents(second)).toEqual(contents(first));
    }),
  );
});

it('keeps an override through an eviction if the instance lived on elsewhere, and not into its next life', () => {
  const { clock, a, b } = started();
  a.register(order());
  b.internals.absorb(copyAt(a));
  b.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
  for (let turn = 0; turn < 4; turn++) {
    clock.advance(30_000);
    a.register(order());
  }
  expect(shown(b)).toBeUndefined();
  b.internals.absorb(copyAt(a));
  expect(shown(b)!.status).toBe('OUT_OF_SERVICE');

  clock.advance(100_000);
  a.register(order());
  b.internals.absorb(copyAt(a));
  expect(shown(b)!.status).toBe('UP');
});

it('does not pass on the fresh lease of a restored instance as a heartbeat', () => {
  const { clock, a, b } = started();
  a.register(order());
  clock.advance(80_000);
  b.internals.absorb({ ...KEY, state: copyAt(a).state });
  a.internals.absorb(copyAt(b));
  clock.advance(12_000);
  a.internals.absorb(copyAt(b));
  expect([shown(a), shown(b)]).toEqual([undefined, expect.anything()]);
});

describe('a lease that is renewed elsewhere', () => {
  function linked() {
    const { clock, a, b } = started();
    const relay = new RelayWatch(900_000);
    b.internals.attach({ links: () => [], spares: (lease, nowMs) => relay.spares(lease, nowMs) });
    a.register(order());
    b.internals.absorb(copyAt(a));
    relay.noteContact(b.uptimeMs);
    const beat = (isHearsay: boolean) => {
      a.renew('orders', 'o1');
      b.internals.replica.hear(a.internals.replica.beatOf(KEY)!, isHearsay);
    };
    const keepInContact = (seconds: number) => {
      for (let passed = 0; passed < seconds; passed++) {
        clock.advance(1_000);
        relay.noteContact(b.uptimeMs);
      }
    };
    return { clock, b, beat, keepInContact };
  }

  it('is spared while its link is away, for one hold at most', () => {
    const { clock, b } = linked();
    clock.advance(90_000 + 899_000);
    expect(shown(b)).toBeDefined();
    clock.advance(3_000);
    expect(shown(b)).toBeUndefined();
  });

  it('ends on time while the link works', () => {
    const { b, keepInContact } = linked();
    keepInContact(92);
    expect(shown(b)).toBeUndefined();
  });

  it('gets one more heartbeat when the link returns', () => {
    const { clock, b, keepInContact } = linked();
    clock.advance(200_000);
    keepInContact(38);
    expect(shown(b)).toBeDefined();
    keepInContact(4);
    expect(shown(b)).toBeUndefined();
  });

  it.each([
    ['is not spared for a link that was lost before its last heartbeat came', false],
    ['is still spared if a third node only passed that heartbeat on', true],
  ])('%s', (_name, isHearsay) => {
    const { clock, b, beat } = linked();
    clock.advance(30_000);
    beat(isHearsay);
    clock.advance(92_000);
    expect(shown(b) !== undefined).toBe(isHearsay);
  });
});

it('does not revive an instance elsewhere with a heartbeat from before it was suspended', () => {
  const clock = FakeClock.withTimers();
  const frozenClock = new FakeClock();
  const [awake, frozen] = [new Registry({ clock }), new Registry({ clock: frozenClock })];
  awake.start();
  awake.register(order());
  const inItsSocket = copyAt(awake);
  clock.advance(100_000);
  frozenClock.freezeFor(100_000);
  frozen.internals.absorb(inItsSocket);
  awake.internals.absorb(copyAt(frozen));
  expect([shown(awake), shown(frozen)]).toEqual([undefined, expect.anything()]);
});

it('takes no instance from a node that was frozen for longer than cancellations are remembered', () => {
  const { clock, a, node } = started();
  a.register(order());
  clock.freezeFor(31 * 60_000);
  const awake = node();
  awake.internals.absorb(copyAt(a));
  expect(shown(awake)).toBeUndefined();

  clock.advance(2_000);
  a.renew('orders', 'o1');
  awake.internals.absorb(copyAt(a));
  expect(shown(awake)).toMatchObject({ status: 'UP' });
});
