import { deferred } from '@rollcall/testing/time';
import { HealthProbe, type Verdict } from './vault-health';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

it('shares a probe among all who ask, and gives the last verdict while the next is slow', async () => {
  const slow = deferred<Verdict>();
  const probe = jest.fn().mockResolvedValueOnce({ state: 'up' }).mockReturnValue(slow.promise);
  const health = new HealthProbe(probe);
  expect([await health.verdict(), await health.verdict()]).toEqual([{ state: 'up' }, { state: 'up' }]);
  await jest.advanceTimersByTimeAsync(1_000);
  const waiting = Promise.all([health.verdict(), health.verdict()]);
  await jest.advanceTimersByTimeAsync(1_500);
  expect(await waiting).toEqual([{ state: 'up' }, { state: 'up' }]);
  slow.resolve({ state: 'down' });
  expect(await health.verdict()).toEqual({ state: 'down' });
  expect(probe).toHaveBeenCalledTimes(2);
});
