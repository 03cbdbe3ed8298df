import type { CallOptions } from '@rollcall/call';
import { freePort, serve } from '@rollcall/testing/sockets';
import { fakeBalancer, REFUSED, reply } from '../../testing/balancing';
import { LoadBalancer } from '../load-balancer';
import type { LoadBalancerOptions } from '../options';
import { staticServerList } from '../server-list';

const RESET = Object.assign(new Error('reset'), { code: 'ECONNRESET', syscall: 'read' });
const HANG = new Promise(() => undefined);

/** Runs one call whose tries end as scripted, the last way repeating, and tells who was tried when. */
async function play(
  endings: unknown[],
  call: CallOptions<unknown> = {},
  options: Partial<LoadBalancerOptions> = {},
  servers = 'a b c',
) {
  const { balancer, clock } = fakeBalancer(servers, options);
  const tries: string[] = [];
  const times: number[] = [];
  const running = balancer
    .execute(async ({ id }) => {
      const ending = endings[tries.length] ?? endings.at(-1);
      tries.push(id);
      times.push(clock.monotonicMs());
      if (ending instanceof Error) throw ending;
      return ending;
    }, call)
    .catch((error) => error);
  await jest.runAllTimersAsync();
  return { outcome: await running, tries: tries.join(''), times, balancer };
}

it.each([
  ['a refused connection', REFUSED, false, 2],
  [
    'a refusal under other errors',
    new Error('fetch failed', { cause: new AggregateError([REFUSED, REFUSED]) }),
    false,
    2,
  ],
  ['a reset', RESET, false, 1],
  ['a reset', RESET, true, 2],
  [
    'a refusal after a redirect',
    Object.assign(new Error('x', { cause: REFUSED }), { neverConnected: false }),
    false,
    1,
  ],
  ['a 503', reply(503), false, 1],
  ['a 503', reply(503), true, 2],
  ['a thrown 503', Object.assign(new Error('x'), { response: reply(503) }), true, 2],
  ['a 500', reply(500), true, 1],
  ['a 429', reply(429), true, 1],
  ['a 404 with Retry-After', reply(404, { 'retry-after': '0' }), true, 1],
])('after %s (%#) decides by idempotence', async (_what, ending, idempotent, count) => {
  const { tries, outcome } = await play([ending, 'fine'], { idempotent });
  expect([tries.length, outcome]).toEqual([count, count === 2 ? 'fine' : ending]);
});

it('repeats on one server as often as told, and moves on as often as told', async () => {
  const { tries, outcome } = await play([REFUSED], { retry: { sameServer: 1, nextServer: 2 } });
  expect(tries).toMatch(/^(.)\1(?!\1)(.)\2(?!\1|\2)(.)\3$/);
  expect(outcome).toBe(REFUSED);
});

it('tries no server twice while one is untried, whatever the rule prefers', async () => {
  expect((await play([REFUSED], { retry: { nextServer: 5 } }, { rule: { choose: ([first]) => first } })).tries).toBe(
    'abcabc',
  );
});

it('goes on to a server that is aside as slow, when those that were in use have crashed', async () => {
  const { balancer, clock } = fakeBalancer('a b c', { rule: { choose: ([first]) => first } });
  await balancer.execute(async () => 'listed');
  const { pool } = balancer.engine;
  pool.setAside(pool.stats.of(pool.allowed[2]), 'stalled', clock.monotonicMs());
  const send = async ({ id }) => (id === 'c' ? 'fine' : Promise.reject(REFUSED));
  for (let turn = 0; turn < 3; turn++) expect(await balancer.execute(send)).toBe('fine');
});

it('spends no retry on a server that is known to be dead while another is not', async () => {
  const { balancer } = fakeBalancer('a b c', { rule: { choose: ([first]) => first }, retry: { nextServer: 1 } });
  const tries: string[] = [];
  const send = async ({ id }) => (tries.push(id), id === 'c' ? 'fine' : Promise.reject(REFUSED));
  await expect(balancer.execute(send)).rejects.toBe(REFUSED);
  expect(await balancer.execute(send)).toBe('fine');
  expect(tries.join('')).toBe('abac');
});

it('by default gets past several crashed servers at its first call, though not without end', async () => {
  expect((await play([REFUSED, REFUSED, REFUSED, 'fine'], {}, {}, 'a b c d')).outcome).toBe('fine');
  expect((await play([REFUSED], {}, {}, [...'abcdefghijklmnop'].join(' '))).tries).toHaveLength(12);
  expect((await play([RESET], { idempotent: true })).tries).toHaveLength(2);
});

it('by default gives later calls one retry once every server is known to be dead', async () => {
  const { balancer, tries } = await play([REFUSED]);
  const send = jest.fn(() => Promise.reject(REFUSED));
  await balancer.execute(send).catch(() => undefined);
  expect([tries.length, send.mock.calls.length]).toEqual([3, 2]);
});

it('finds a server that has restarted on its port, though it is still aside, when the others are down', async () => {
  const { balancer, clock } = fakeBalancer('a b c', { rule: { choose: ([first]) => first } });
  let up = '';
  const send = async ({ id }) => (id === up ? id : Promise.reject(REFUSED));
  for (let turn = 0; turn < 9; turn++) await balancer.execute(send).catch(() => undefined);
  for (up of 'cba') {
    clock.advance(1_000);
    expect(await balancer.execute(send)).toBe(up);
  }
});

it('does not repeat a body that has been read, and frees each reply that it passes over', async () => {
  expect((await play([REFUSED], { canReplay: () => false })).tries).toHaveLength(1);
  const discard = jest.fn();
  const [first, second] = [reply(503), reply(503)];
  expect((await play([first, second], { idempotent: true, discard })).outcome).toBe(second);
  expect(discard.mock.calls).toEqual([[first]]);
});

it('holds one deadline over all tries, and counts a timeout against the server', async () => {
  const { times, outcome, balancer } = await play([HANG], {
    idempotent: true,
    timeoutMs: 250,
    retry: { nextServer: 9, attemptTimeoutMs: 100 },
  });
  expect(times).toEqual([0, 100, 200]);
  expect(outcome).toMatchObject({ code: 'TIMEOUT', message: '"orders" did not answer within 250 ms.' });
  for (const server of balancer.servers()) {
    expect(balancer.stats.of(server)).toMatchObject({ activeRequests: 0, successiveConnectionFailures: 1 });
  }
});

it.each([
  ['seconds', reply(429, { 'retry-after': '2' }), {}, [0, 2_000]],
  ['a date', reply(500, new Headers({ 'retry-after': new Date(1_700_000_003_000).toUTCString() })), {}, [0, 3_000]],
  ['nonsense', reply(429, { 'retry-after': '1.5' }), {}, [0]],
  ['a wait beyond the deadline', reply(503, { 'retry-after': '2' }), { timeoutMs: 1_000 }, [0]],
  ['a wait beyond the longest', reply(503, { 'retry-after': '11' }), {}, [0]],
])('honours Retry-After with %s', async (_what, ending, call, expected) => {
  const { times, outcome } = await play([ending], { idempotent: true, ...call });
  expect([times, outcome]).toEqual([expected, ending]);
});

it('backs off by doubling, with jitter', async () => {
  const { times } = await play([REFUSED], { retry: { nextServer: 3, backoffMs: 100 } });
  const shares = [100, 200, 400].map((ceilingMs, index) => (times[index + 1] - times[index]) / ceilingMs);
  expect(shares.filter((share) => share >= 0.49 && share <= 1)).toHaveLength(3);
});

it('ends at once when the caller gives up, and blames nobody', async () => {
  const { balancer } = fakeBalancer('a');
  const caller = new AbortController();
  const running = balancer.execute(() => HANG, { signal: caller.signal, idempotent: true });
  caller.abort(new Error('gave up'));
  await expect(running).rejects.toThrow('gave up');
  expect(balancer.stats.of(balancer.servers()[0])).toMatchObject({ activeRequests: 0, finishedRequests: 0 });
});

it.each([5, 100, 1_000])(
  'with every instance failing at %i calls a second, keeps retries to 20%% of calls plus 10 a second',
  async (rate) => {
    const { balancer, clock } = fakeBalancer('a b c', { retry: { nextServer: 5 } });
    let tries = 0;
    for (let calls = 1; calls <= 30 * rate; calls++) {
      await balancer.execute(() => (tries++, Promise.reject(REFUSED))).catch(() => undefined);
      // The allowance of the second that has begun counts in full.
      const allowed = 0.2 * calls + 10 * (calls / rate + 1);
      if (tries - calls > allowed) throw new Error(`${tries - calls} retries after ${calls} calls`);
      clock.advance(1_000 / rate);
    }
    expect(tries - 30 * rate).toBeGreaterThan(0.9 * (0.2 * 30 * rate + 10 * 30));
  },
);

it('cannot save up for a later outage', async () => {
  const { balancer, clock } = fakeBalancer('a b', { retry: { nextServer: 100 } });
  for (let call = 0; call < 1_000; call++) await balancer.execute(async () => 'fine');
  clock.advance(60_000);
  const send = jest.fn(() => Promise.reject(REFUSED));
  await balancer.execute(send).catch(() => undefined);
  expect(send).toHaveBeenCalledTimes(11);
});

it('works with plain fetch and no registry', async () => {
  const [busy, good] = [
    await serve((_request, response) => response.writeHead(503).end()),
    await serve((_request, response) => response.end('hi')),
  ];
  const over = (...urls: string[]) => new LoadBalancer({ name: 'orders', serverList: staticServerList(urls) });
  const viaRefusal = over(`127.0.0.1:${await freePort()}`, good.url).execute(({ origin }) =>
    fetch(origin, { method: 'POST' }),
  );
  const via503 = over(busy.url, good.url).execute(({ origin }) => fetch(origin), { idempotent: true });
  expect([await (await viaRefusal).text(), await (await via503).text()]).toEqual(['hi', 'hi']);
});

it('fails none of a sudden burst that meets one dead server, though the budget is spent', async () => {
  const { balancer } = fakeBalancer('a b');
  const send = async ({ id }) => (id === 'a' ? Promise.reject(REFUSED) : id);
  expect(new Set(await Promise.all(Array.from({ length: 200 }, () => balancer.execute(send))))).toEqual(new Set('b'));
});

it('shares first tries evenly, however many retries come between them', async () => {
  const { balancer } = fakeBalancer('a b');
  let tries = '';
  const send = async ({ id }) => ((tries += id), reply(id === 'a' ? 503 : 200));
  for (let turn = 0; turn < 4; turn++) await balancer.execute(send, { idempotent: true });
  expect(tries).toBe('abbabb');
});

it.each([
  Object.assign(new Error('canceled'), { code: 'ERR_CANCELED' }),
  new Error('maxContentLength size of 1 exceeded'),
  new SyntaxError('not JSON'),
])("neither retries nor blames a server for the caller's %s", async (error) => {
  const { tries, balancer } = await play([error], { idempotent: true }, {}, 'a');
  expect([tries, balancer.stats.of(balancer.servers()[0]).successiveConnectionFailures]).toEqual(['a', 0]);
});

it('refuses a deadline that is none, and holds a good one over the wait for the first list', async () => {
  expect((await play(['fine'], { timeoutMs: NaN })).outcome).toMatchObject({ code: 'INVALID_OPTION' });
  const options = { serverList: { servers: () => HANG as never }, updater: { start: () => undefined } };
  expect((await play(['fine'], { timeoutMs: 50 }, options)).outcome).toMatchObject({ code: 'TIMEOUT' });
});

it('says why there is no first list, and asks again at the next call', async () => {
  const servers = jest
    .fn()
    .mockRejectedValueOnce(new Error('no DNS'))
    .mockResolvedValue(staticServerList(['a:1']).servers());
  const balancer = new LoadBalancer({ name: 'orders', serverList: { servers }, updater: { start: () => undefined } });
  await expect(balancer.execute(async () => 'fine')).rejects.toThrow('could not be read: no DNS');
  expect(await balancer.execute(async () => 'fine')).toBe('fine');
});

it("keeps its deadlines after a test's fake timers have been put away", async () => {
  const balancer = new LoadBalancer({ name: 'orders', serverList: staticServerList(['a.invalid']) });
  jest.useFakeTimers({ doNotFake: ['performance'] });
  await balancer.execute(async () => 'fine');
  jest.useRealTimers();
  await expect(balancer.execute(() => new Promise(() => undefined), { timeoutMs: 200 })).rejects.toMatchObject({
    code: 'TIMEOUT',
  });
});
