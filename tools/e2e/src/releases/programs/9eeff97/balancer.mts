// LoadBalancer.execute and its options.
import assert from 'node:assert/strict';
import { type CallOptions, type IRule, LoadBalancer, type Send, staticServerList } from '@rollcall/balancer';

interface Reply {
  status: number;
  headers: Record<string, string>;
  from: string;
}

const firstOffered: IRule = { choose: (servers) => servers[0] };

/** Server a is busy, and b is well. Nothing dials them. */
const busyAtFirst: Send<Reply> = async ({ id }) => ({ status: id === 'a' ? 503 : 200, headers: {}, from: id });

async function execute(options: CallOptions<Reply>, send = busyAtFirst): Promise<string> {
  const balancer = new LoadBalancer({
    name: 'orders',
    serverList: staticServerList([
      { id: 'a', url: 'http://127.0.0.1:1' },
      { id: 'b', url: 'http://127.0.0.1:2' },
    ]),
    rule: firstOffered,
    retry: { statuses: [503], nextServer: 1 },
  });
  await balancer.start();
  try {
    return (await balancer.execute(send, options)).from;
  } finally {
    balancer.stop();
  }
}

const discarded: string[] = [];
const discard = ({ from }: Reply) => void discarded.push(from);
assert.equal(await execute({ idempotent: true, canReplay: () => true, discard }), 'b');
assert.equal(await execute({ idempotent: true, canReplay: () => false, discard }), 'a');
assert.equal(await execute({ discard }), 'a');
assert.deepEqual(discarded, ['a']);

// A retry is made only if its wait ends before the signal's deadline.
const waiting = { idempotent: true, signal: new AbortController().signal, retry: { backoffMs: 200 } };
assert.equal(await execute({ ...waiting, signalTimeoutMs: 50 }), 'a');
assert.equal(await execute({ ...waiting, signalTimeoutMs: 60_000 }), 'b');

// The deadline is the signal's to keep, so the balancer sets no timer for it.
const late: Send<Reply> = (server, signal) =>
  new Promise((resolve) => setTimeout(() => resolve(busyAtFirst(server, signal)), 100));
assert.equal(await execute({ signal: waiting.signal, signalTimeoutMs: 20 }, late), 'a');

let given: AbortSignal | undefined;
const hang: Send<Reply> = (_server, signal) => ((given = signal), new Promise(() => undefined));
await assert.rejects(execute({ timeoutMs: 20 }, hang), { code: 'TIMEOUT' });
assert.equal(given?.aborted, true);

const caller = new AbortController();
const left = new Error('Left.');
const leave: Send<Reply> = (server, signal) => (setImmediate(() => caller.abort(left)), hang(server, signal));
await assert.rejects(execute({ signal: caller.signal, idempotent: true }, leave), (error) => error === left);
assert.equal(given?.reason, left);

/** The servers that one call tries, in order, whatever comes of it. */
async function triesOf(options: CallOptions<Reply>, send = busyAtFirst): Promise<string> {
  let tries = '';
  await Promise.allSettled([execute(options, (server, signal) => ((tries += server.id), send(server, signal)))]);
  return tries;
}

assert.equal(await triesOf({ signal: caller.signal }), '');
assert.equal(await triesOf({ idempotent: true, retry: { sameServer: 1 } }), 'aab');
assert.equal(await triesOf({ idempotent: true, retry: { nextServer: 0 } }), 'a');
assert.equal(await triesOf({ idempotent: true, retry: { statuses: [502] } }), 'a');
assert.equal(await triesOf({ idempotent: true, retry: { attemptTimeoutMs: 20 } }, hang), 'ab');

// Only a request that never left may be repeated without being idempotent.
const failWith = (code: string, syscall: string) => () =>
  Promise.reject(Object.assign(new Error(code), { code, syscall }));
assert.equal(await triesOf({ retry: { nextServer: 1 } }, failWith('ECONNREFUSED', 'connect')), 'ab');
assert.equal(await triesOf({}, failWith('ECONNRESET', 'read')), 'a');
assert.equal(await triesOf({ idempotent: true }, failWith('ECONNRESET', 'read')), 'ab');
await assert.rejects(execute({}, failWith('ECONNRESET', 'read')), { code: 'ECONNRESET' });

const askToWait =
  (secs: string): Send<Reply> =>
  async ({ id }) => ({ status: 429, headers: { 'retry-after': secs }, from: id });
assert.equal(await triesOf({ idempotent: true }, askToWait('0')), 'ab');
assert.equal(await triesOf({ idempotent: true, retry: { onRetryAfter: false } }, askToWait('0')), 'a');
assert.equal(await triesOf({ idempotent: true, retry: { maxWaitMs: 500 } }, askToWait('1')), 'a');

// canReplay is asked after the try, when the body may have been read.
let isUnread = true;
const read: Send<Reply> = (server, signal) => ((isUnread = false), busyAtFirst(server, signal));
assert.equal(await triesOf({ idempotent: true, canReplay: () => isUnread }, read), 'a');

const empty = new LoadBalancer({ name: 'empty', serverList: { servers: () => [] } });
await assert.rejects(empty.execute(busyAtFirst), { code: 'NO_INSTANCE' });
