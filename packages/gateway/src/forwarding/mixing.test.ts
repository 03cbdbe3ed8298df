// All connections to services read into one buffer, and each serves one caller after another.
import { createHash } from 'node:crypto';
import { Agent } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { instanceAt } from '@rollcall/testing/fixtures';
import { open, serve } from '@rollcall/testing/sockets';
import { wellMixedRandom } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';

const CALLS = Number(process.env.CALLS ?? 1_500);
const CALLERS = 30;
const SIZES = [0, 1, 100, 100, 8_192, 8_193, 70_000, 600_000];

/** Everything about a call follows from its number, so that both ends know what its bytes must be. */
function planOf(id: number) {
  const random = wellMixedRandom(id);
  const bytes = (what: string) =>
    createHash('shake128', { outputLength: SIZES[Math.floor(SIZES.length * random())] })
      .update(what + id)
      .digest();
  const upload = random() < 0.3 ? bytes('up') : undefined;
  const [isChunked, isSlow, isCancelled] = [0.5, 0.2, 0.2].map((share) => random() < share);
  return { upload, reply: bytes('down'), isChunked, isSlow, isCancelled, cut: random() };
}

it('gives no reply the bytes of another, among slow readers and cancellations', async () => {
  const wrong: string[] = [];
  const answer = async (incoming, response) => {
    const id = incoming.url.slice(1);
    const { upload = Buffer.alloc(0), reply, isChunked, cut } = planOf(Number(id));
    const received = await buffer(incoming).catch(() => undefined);
    if (received?.equals(upload) === false) wrong.push(`the upload of ${id}`);
    response.writeHead(200, { 'x-id': id, ...(!isChunked && { 'content-length': reply.length }) });
    const at = Math.floor(cut * reply.length);
    response.write(reply.subarray(0, at));
    await nextTurn();
    response.end(reply.subarray(at));
  };
  const tls = await certificate('orders');
  const { url, discovery, upstream } = await gatewayTo(answer, { tls: { ca: tls.cert } });
  const securePort = { number: (await serve(answer, { tls })).port, enabled: true };
  discovery.set(instanceAt('orders', upstream.port), instanceAt('orders', 1, { securePort }));
  const agent = new Agent({ keepAlive: true });
  defer(() => agent.destroy());

  let [lastId, whole] = [0, 0];
  const callOne = async (id: number) => {
    const { upload, reply, isSlow, isCancelled, cut } = planOf(id);
    const response = await open(`${url}/orders/${id}`, { agent, method: upload ? 'POST' : 'GET', body: upload });
    if (response.headers['x-id'] !== String(id)) wrong.push(`the head of ${id}`);
    let at = 0;
    for await (const piece of response) {
      if (!piece.equals(reply.subarray(at, (at += piece.length)))) wrong.push(`the body of ${id}`);
      if (isCancelled && at >= cut * reply.length) return;
      for (let turn = 0; isSlow && turn < 10; turn++) await nextTurn();
    }
    if (at !== reply.length) wrong.push(`the length of ${id}`);
    whole++;
  };
  const caller = async () => {
    while (lastId < CALLS) await callOne(++lastId);
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
  expect(wrong).toEqual([]);
  expect(whole).toBeGreaterThan(0.7 * CALLS);
});
