import { deferred, FakeClock } from '@rollcall/testing';
import { Breaker, type BreakerOptions } from '.';

function setUp(options: Partial<BreakerOptions> = {}) {
  const clock = FakeClock.withTimers();
  const breaker = new Breaker({ name: 'orders', clock, ...options });
  const repeat = async (times: number, action: () => unknown) => {
    for (let turn = 0; turn < times; turn++) await breaker.run(action).catch(() => undefined);
  };
  const fail = (times: number) => repeat(times, () => Promise.reject(new Error('down')));
  return { clock, breaker, fail, succeed: (times: number) => repeat(times, () => undefined) };
}

it('gives the result, or the fallback with the cause', async () => {
  const { breaker } = setUp();
  const cause = new Error('down');
  expect(await breaker.run(() => 'fine')).toBe('fine');
  await expect(breaker.run(() => Promise.reject(cause))).rejects.toBe(cause);
  expect(await breaker.run<unknown>(() => Promise.reject(cause), { fallback: (error) => [error] })).toEqual([cause]);
});

it('aborts only the call that timed out', async () => {
  const { breaker, clock } = setUp({ timeoutMs: 100 });
  const signals: AbortSignal[] = [];
  const release = deferred<string>();
  const wait = (signal: AbortSignal) => (signals.push(signal), release.promise);
  const first = breaker.run(wait);
  clock.advance(60);
  const second = breaker.run(wait);
  clock.advance(40);
  await expect(first).rejects.toMatchObject({ code: 'TIMEOUT', message: '"orders" did not answer within 100 ms.' });
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  release.resolve('late');
  expect(await second).toBe('late');
});

it('opens at 20 calls and half of them failing, and then runs nothing', async () => {
  const { breaker, fail, succeed } = setUp();
  await succeed(10);
  await fail(9);
  expect(breaker.state).toBe('closed');
  await fail(1);
  const action = jest.fn();
  await expect(breaker.run(action)).rejects.toMatchObject({ code: 'CIRCUIT_OPEN' });
  expect(action).not.toHaveBeenCalled();
});

it('forgets failures that have left the window', async () => {
  const { breaker, clock, fail } = setUp();
  await fail(19);
  clock.advance(10_000);
  await fail(19);
  expect(breaker.state).toBe('closed');
});

it('lets a trial through after the sleep window, and starts afresh when it succeeds', async () => {
  const { breaker, clock, fail, succeed } = setUp({ sleepWindowMs: 1_000 });
  await fail(20);
  clock.advance(1_000);
  expect(breaker.state).toBe('half-open');
  await fail(1);
  expect(breaker.state).toBe('open');
  clock.advance(1_000);
  await succeed(1);
  await fail(5);
  expect(breaker.state).toBe('closed');
});

it("neither opens nor falls back for the caller's own errors", async () => {
  const { breaker, fail } = setUp({ isCallerError: () => true });
  await fail(30);
  expect(breaker.state).toBe('closed');
  await expect(breaker.run(() => Promise.reject(new Error('mine')), { fallback: () => 'no' })).rejects.toThrow('mine');
});

it('passes on a cancellation, with no fallback', async () => {
  const { breaker } = setUp({ volumeThreshold: 1 });
  const caller = new AbortController();
  const running = breaker.run((signal) => new Promise((_, reject) => signal.addEventListener('abort', reject)), {
    signal: caller.signal,
    fallback: () => 'no',
  });
  caller.abort(new Error('gave up'));
  await expect(running).rejects.toThrow('gave up');
  expect(breaker.state).toBe('closed');
});

it('refuses calls beyond its limit', async () => {
  const { breaker } = setUp({ maxConcurrentCalls: 1 });
  const release = deferred();
  const first = breaker.run(() => release.promise);
  await expect(breaker.run(() => 1)).rejects.toMatchObject({ code: 'TOO_MANY_CALLS' });
  release.resolve();
  await first;
  expect(jest.getTimerCount()).toBe(0);
});

it('names an option that is out of range', () => {
  expect(() => new Breaker({ name: 'x', timeoutMs: NaN })).toThrow('Set timeoutMs to a number from 1');
});
