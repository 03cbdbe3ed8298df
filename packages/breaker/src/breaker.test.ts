import { currentRequestScope } from '@rollcall/core/request-scope';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { deferred, FakeClock } from '@rollcall/testing/time';
import Opossum from 'opossum';
import { Breaker, type BreakerOptions, Pool, runInRequestScope } from '.';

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

it("counts an action's own timeout as one, where the breaker has none", async () => {
  const { breaker } = setUp({ timeoutMs: false });
  const outcomes = [];
  breaker.on('outcome', ({ outcome }) => outcomes.push(outcome));
  await breaker.run(() => Promise.reject(Object.assign(new Error('slow'), { code: 'TIMEOUT' })), { fallback: () => 0 });
  expect(outcomes).toEqual(['timeout']);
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
});

it('times all its calls with one timer, which keeps the process alive only while a call runs', async () => {
  const { breaker } = setUp();
  const setTimer = jest.spyOn(globalThis, 'setTimeout');
  const release = deferred();
  const calls = Array.from({ length: 10 }, () => breaker.run(() => release.promise));
  const timers = setTimer.mock.results.map(({ value }) => value);
  setTimer.mockRestore();
  expect(timers.map((timer) => timer.hasRef())).toEqual([true]);
  release.resolve();
  await Promise.all(calls);
  expect(timers[0].hasRef()).toBe(false);
});

it('names an option that is out of range', () => {
  expect(() => new Breaker({ name: 'x', timeoutMs: NaN })).toThrow('Set timeoutMs to a number from 1');
});

const HANG = () => new Promise(() => undefined);
const MINE = new Error('mine');
const codeOf = (call: Promise<unknown>) => call.catch((error) => error.code ?? error.message);

describe('what counts', () => {
  it('is neither short circuits, caller errors, cancellations nor calls in flight', async () => {
    const { breaker, fail } = setUp({ isCallerError: (error) => error === MINE, timeoutMs: false });
    breaker.configure({ forceOpen: true });
    await fail(50);
    breaker.configure({ forceOpen: false });
    for (let turn = 0; turn < 50; turn++) {
      await codeOf(breaker.run(() => Promise.reject(MINE)));
      const caller = new AbortController();
      const cancelled = codeOf(breaker.run(HANG, { signal: caller.signal }));
      caller.abort();
      await cancelled;
      void breaker.run(HANG);
    }
    await fail(19);
    expect([breaker.state, breaker.snapshot().health.calls]).toEqual(['closed', 19]);
    await fail(1);
    expect(breaker.state).toBe('open');
  });

  it('includes timeouts and rejections, and a success that completes the volume', async () => {
    const { breaker, clock, succeed } = setUp({ volumeThreshold: 4, maxConcurrentCalls: 1 });
    const calls = [codeOf(breaker.run(HANG)), codeOf(breaker.run(HANG))];
    await calls[1];
    clock.advance(1_000);
    expect(await Promise.all(calls)).toEqual(['TIMEOUT', 'TOO_MANY_CALLS']);
    await succeed(2);
    expect(breaker.state).toBe('open');
  });

  it('can be set to open only at 100%', async () => {
    const { breaker, fail } = setUp({ errorThresholdPercent: 100 });
    await fail(20);
    expect(breaker.state).toBe('open');
  });
});

describe('a trial', () => {
  async function halfOpen(options: Partial<BreakerOptions> = {}) {
    const parts = setUp({ isCallerError: (error) => error === MINE, ...options });
    await parts.fail(20);
    parts.clock.advance(4_999);
    expect(parts.breaker.state).toBe('open');
    parts.clock.advance(1);
    return parts;
  }

  it('runs alone', async () => {
    const { breaker } = await halfOpen();
    const release = deferred();
    const trial = breaker.run(() => release.promise);
    expect(await codeOf(breaker.run(() => 'second'))).toBe('CIRCUIT_OPEN');
    release.resolve();
    await trial;
    expect([breaker.state, breaker.snapshot().health.calls]).toEqual(['closed', 0]);
  });

  it('that times out opens the circuit for another window', async () => {
    const { breaker, clock } = await halfOpen();
    const trial = codeOf(breaker.run(HANG));
    clock.advance(1_000);
    expect([await trial, breaker.state]).toEqual(['TIMEOUT', 'open']);
    clock.advance(5_000);
    expect(await breaker.run(() => 'back')).toBe('back');
  });

  it("that ends in the caller's error or is cancelled hands over to the next call", async () => {
    const { breaker, fail } = await halfOpen();
    expect(await codeOf(breaker.run(() => Promise.reject(MINE)))).toBe('mine');
    const caller = new AbortController();
    const cancelled = codeOf(breaker.run(HANG, { signal: caller.signal }));
    caller.abort(new Error('gave up'));
    expect([await cancelled, breaker.state]).toEqual(['gave up', 'half-open']);
    await fail(1);
    expect(breaker.state).toBe('open');
  });

  it('that hangs with no timeout is followed by another after a window', async () => {
    const { breaker, clock } = await halfOpen({ timeoutMs: false });
    void breaker.run(HANG);
    clock.advance(4_999);
    expect(await codeOf(breaker.run(() => 'back'))).toBe('CIRCUIT_OPEN');
    clock.advance(1);
    expect([await breaker.run(() => 'back'), breaker.state]).toEqual(['back', 'closed']);
  });

  it('is not decided by a call from before the circuit opened', async () => {
    const { breaker, clock, fail } = setUp({ timeoutMs: false });
    const release = deferred();
    const old = breaker.run(() => release.promise);
    await fail(20);
    clock.advance(5_000);
    release.resolve();
    await old;
    expect(breaker.state).toBe('half-open');
  });
});

describe('forcing', () => {
  it('open holds, and beats closed', async () => {
    const { breaker, clock } = setUp({ forceOpen: true, forceClosed: true });
    clock.advance(3_600_000);
    expect(await breaker.run(() => 'ran', { fallback: (cause) => cause.message })).toContain('forced open');
  });

  it('closed holds, opens the way at once, and keeps the timeout', async () => {
    const { breaker, clock, fail } = setUp();
    await fail(20);
    breaker.configure({ forceClosed: true, timeoutMs: 10 });
    await fail(50);
    const slow = codeOf(breaker.run(HANG));
    clock.advance(10);
    expect([await slow, breaker.state]).toEqual(['TIMEOUT', 'closed']);
  });

  it('changes nothing at a bad value', () => {
    const { breaker } = setUp();
    expect(() => breaker.configure({ forceOpen: true, sleepWindowMs: -1 })).toThrow('sleepWindowMs');
    expect(breaker.state).toBe('closed');
  });
});

describe('a pool', () => {
  it('is shared, queues in order up to its bound, and starts each call in its own request', async () => {
    const pool = new Pool({ name: 'db', size: 1, maxQueue: 2 });
    const [one, other] = [setUp({ pool }).breaker, new Breaker({ name: 'other', pool })];
    const release = deferred();
    const ran: unknown[] = [];
    const as = (user: string, breaker: Breaker) =>
      runInRequestScope({ headers: { user } }, () =>
        codeOf(breaker.run(() => (ran.push(currentRequestScope()!.headers.user), release.promise))),
      );
    const calls = [as('a', one), as('b', other), as('c', one), as('d', other)];
    expect([await calls[3], ran]).toEqual(['TOO_MANY_CALLS', ['a']]);
    release.resolve();
    await Promise.all(calls);
    expect(ran).toEqual(['a', 'b', 'c']);
    expect(pool.snapshot()).toMatchObject({ active: 0, queued: 0, completed: 3, recentlyRejected: 1 });
  });

  it('never starts a call that timed out in the queue, and can grow while calls wait', async () => {
    const pool = new Pool({ name: 'db', size: 1, maxQueue: 1 });
    const { breaker, clock } = setUp({ pool });
    void new Breaker({ name: 'hog', pool, timeoutMs: false }).run(HANG);
    const action = jest.fn();
    const late = codeOf(breaker.run(action));
    clock.advance(1_000);
    expect(await late).toBe('TIMEOUT');
    const next = breaker.run(() => 'ran');
    pool.configure({ size: 2 });
    expect([await next, action.mock.calls]).toEqual(['ran', []]);
  });
});

describe('fallbacks', () => {
  const failing = (message: string) => () => Promise.reject(new Error(message));

  it('chain, and keep the original error when all fail', async () => {
    const { breaker } = setUp();
    expect(await breaker.run(failing('call'), { fallback: [failing('first'), (cause) => cause.message] })).toBe('call');
    await expect(
      breaker.run(failing('call'), { fallback: [failing('first'), failing('second')] }),
    ).rejects.toMatchObject({
      message: 'call',
      fallbackErrors: [{ message: 'first' }, { message: 'second' }],
    });
  });

  it.each([{ maxConcurrentFallbacks: 1 }, { fallbackEnabled: false }])(
    'give way to the error with %j',
    async (options) => {
      const { breaker } = setUp(options);
      void codeOf(breaker.run(failing('call'), { fallback: HANG }));
      expect(await codeOf(breaker.run(failing('call'), { fallback: () => 'fallback' }))).toBe('call');
    },
  );
});

describe('the request cache', () => {
  const inRequest = <T>(work: () => T) => runInRequestScope({ headers: {} }, work);

  it('shares a call within one request, by key, until it is forgotten', async () => {
    const { breaker } = setUp();
    let runs = 0;
    const get = (cacheKey: string) => breaker.run(async () => ++runs, { cacheKey });
    await inRequest(async () => {
      expect(await Promise.all([get('a'), get('a'), get('b')])).toEqual([1, 1, 2]);
      expect(await inRequest(() => get('a'))).toBe(3);
      breaker.forget('a');
      expect([await get('a'), await get('b')]).toEqual([4, 2]);
      breaker.configure({ forceOpen: true });
      expect(await get('b')).toBe(2);
    });
    breaker.configure({ forceOpen: false });
    expect([await get('a'), await get('a')]).toEqual([5, 6]);
    expect(breaker.snapshot()).toMatchObject({ counts: { fromCache: 3 }, health: { calls: 6 } });
  });

  it("replays an error, but not another caller's cancellation", () =>
    inRequest(async () => {
      const { breaker } = setUp();
      await codeOf(breaker.run(() => Promise.reject(new Error('first')), { cacheKey: 'a' }));
      expect(await codeOf(breaker.run(() => 'second', { cacheKey: 'a' }))).toBe('first');
      const caller = new AbortController();
      const calls = [
        breaker.run(HANG, { cacheKey: 'b', signal: caller.signal }),
        breaker.run(() => 'own', { cacheKey: 'b' }),
      ];
      caller.abort(new Error('gave up'));
      expect(await Promise.all(calls.map(codeOf))).toEqual(['gave up', 'own']);
    }));
});

it('tells hooks of each step, and is not disturbed by one that throws', async () => {
  const logger = recordingLogger();
  const { breaker, clock } = setUp({ volumeThreshold: 1, logger });
  const story: string[] = [];
  breaker.on('outcome', () => JSON.parse('{'));
  for (const name of ['start', 'outcome', 'fallback', 'state'] as const)
    breaker.on(name, (event) => story.push(event.outcome ?? event.state ?? name));
  await breaker.run(() => Promise.reject(new Error('down')), { fallback: () => 1 });
  await codeOf(breaker.run(() => 1));
  clock.advance(5_000);
  expect(await breaker.run(() => 1)).toBe(1);
  expect(story.join(' ')).toBe(
    'start open failure fallbackSuccess shortCircuited fallbackMissing half-open start closed success',
  );
  expect(logger.said('error')).toHaveLength(3);
});

it('keeps the latencies of the last minute to within 5%', async () => {
  const { breaker, clock } = setUp({ timeoutMs: false });
  for (let ms = 1; ms <= 200; ms++) await breaker.run(() => clock.advance(ms));
  const { mean, percentiles } = breaker.snapshot().executionMs;
  for (const [measured, exact] of [
    [mean, 100],
    [percentiles[50], 100],
    [percentiles[90], 180],
    [percentiles[100], 200],
  ]) {
    expect(Math.abs(measured / exact - 1)).toBeLessThanOrEqual(0.05);
  }
  clock.advance(60_000);
  expect(breaker.snapshot().executionMs.percentiles[100]).toBe(0);
});

it('passes on the error of another opossum inside the action, as a failure', async () => {
  const inner = new Opossum(async () => 'never');
  inner.open();
  await expect(new Breaker({ name: 'outer' }).run(() => inner.fire())).rejects.toMatchObject({ code: 'EOPENBREAKER' });
  inner.shutdown();
});

it('lets its caller give up on a fallback that hangs', async () => {
  const controller = new AbortController();
  const fallback = () => (controller.abort('gone'), deferred<never>().promise);
  await expect(
    setUp().breaker.run(() => Promise.reject(new Error('down')), { fallback, signal: controller.signal }),
  ).rejects.toBe('gone');
});

it('replaces an untimed trial that hangs, even once there is a timeout again', async () => {
  const { breaker, clock, fail, succeed } = setUp({ timeoutMs: false });
  await fail(20);
  clock.advance(5_000);
  void breaker.run(() => deferred().promise);
  breaker.configure({ timeoutMs: 100 });
  clock.advance(5_000);
  await succeed(1);
  expect(breaker.state).toBe('closed');
});

it('gives an action that takes a signal one that AbortSignal.any can follow', async () => {
  const { breaker, clock } = setUp({ timeoutMs: 100 });
  let joined;
  const running = breaker.run((signal) => ((joined = AbortSignal.any([signal])), HANG()));
  clock.advance(100);
  await expect(running).rejects.toMatchObject({ code: 'TIMEOUT' });
  expect(joined.aborted).toBe(true);
});
