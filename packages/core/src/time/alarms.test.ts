import { AsyncLocalStorage } from 'node:async_hooks';
import { FakeClock } from '@rollcall/testing/time';
import fc from 'fast-check';
import { Alarm, Alarms } from './alarms';
import { systemClock } from './clock';

it('rings each alarm once, at the last time that it was set for', () => {
  const change = fc.tuple(fc.nat(7), fc.option(fc.integer({ min: 1, max: 500 }), { nil: Infinity }));
  const clock = FakeClock.withTimers();
  fc.assert(
    fc.property(fc.array(change, { maxLength: 40 }), (changes) => {
      const [alarms, startMs, rung] = [new Alarms(clock), clock.monotonicMs(), []];
      const all = Array.from(
        { length: 8 },
        (_, id) => new Alarm({ wake: (nowMs) => rung.push([id, nowMs - startMs]) }),
      );
      for (const [id, afterMs] of changes) alarms.set(all[id], startMs + afterMs, startMs);
      jest.advanceTimersByTime(1_000);
      const expected = [...new Map(changes)].filter(([, afterMs]) => afterMs !== Infinity);
      expect(rung.toSorted()).toEqual(expected.toSorted());
    }),
    { seed: 1 },
  );
});

it('rings in the async context that made the alarm, and not in that of the shared timer', async () => {
  jest.useRealTimers();
  const [storage, alarms] = [new AsyncLocalStorage<string>(), new Alarms(systemClock)];
  const nowMs = systemClock.monotonicMs();
  const ringing = ['first', 'second'].map((name) =>
    storage.run(name, () => {
      return new Promise((resolve) => {
        alarms.set(new Alarm({ wake: () => resolve(storage.getStore()) }), nowMs + 1, nowMs);
      });
    }),
  );
  expect(await Promise.all(ringing)).toEqual(['first', 'second']);
});
