import { Agent } from 'node:http';
import { encodeInstance, type Instance } from '@rollcall/core';
import { wireInstance } from '@rollcall/core/codec';
import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, instance, JSON_HEADERS } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { itWithRedis, runRedis } from '@rollcall/testing/redis';
import { call, type Call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

jest.setTimeout(90_000);

type Node = Awaited<ReturnType<typeof runRegistry>>;
type Write = [method: string, path: string, body?: string];

const SENDERS_TIMEOUT_MS = 3_500;
const record = (id: string) => instance('orders', id, { dirtyAtMs: Date.now() });
const registration = (given: Instance): Write => ['POST', 'eureka/apps/ORDERS', encodeInstance(given, 'json')];
const at = (id: string) => `eureka/apps/ORDERS/${id}`;
const send = (node: Node, [method, path, body]: Write, options: Call = {}) =>
  call(`${node.url}/${path}`, { method, body, headers: JSON_HEADERS, ...options });

async function sendAll(node: Node, writes: Write[]) {
  for (const write of writes) expect((await send(node, write)).status).toBeLessThan(300);
}

/** Connections that are open before the node freezes, as its clients' are. */
async function keptConnections(node: Node) {
  const agent = new Agent({ keepAlive: true });
  defer(() => agent.destroy());
  await Promise.all(Array.from({ length: 30 }, () => send(node, ['GET', 'api/v1/status'], { agent })));
  return agent;
}

async function giveUpOn(node: Node, agent: Agent, writes: Write[]) {
  const signal = () => AbortSignal.timeout(SENDERS_TIMEOUT_MS);
  for (const sent of await Promise.allSettled(writes.map((write) => send(node, write, { agent, signal: signal() }))))
    expect(sent.status).toBe('rejected');
}

async function listAt(node: Node) {
  const records = await eurekaAt(node.url).instancesOf('orders');
  return Object.fromEntries(records.map(({ instanceId, status, metadata }) => [instanceId, metadata.note ?? status]));
}

async function expectLaterWritesToStand([frozen, other]: Node[]) {
  const standing = ['restarts', 'overridden', 'freed', 'edited', 'edited-openly', 'drained', 'undrained'];
  await sendAll(frozen, [
    ...standing.map((id) => registration(record(id))),
    ['PUT', `${at('freed')}/status?value=OUT_OF_SERVICE`],
    ['PUT', 'api/v1/drains/ORDERS/undrained?isConfirmed=true'],
  ]);
  await eventually(async () =>
    expect(await listAt(other)).toMatchObject({ freed: 'OUT_OF_SERVICE', undrained: 'OUT_OF_SERVICE' }),
  );
  const agent = await keptConnections(frozen);
  frozen.child.kill('SIGSTOP');

  const leaving = Array.from({ length: 10 }, (_, index) => record(`leaves-${index}`));
  const [relayed, leftOpen, returning] = ['relayed', 'left-open', 'returns'].map(record);
  const item = { action: 'Register', appName: 'ORDERS', id: 'relayed', instanceInfo: wireInstance(relayed, 'json') };
  const undated = instance('orders', 'undated');
  const leftWaiting: Write[] = [
    registration(leftOpen),
    registration(undated),
    ['PUT', `${at('edited-openly')}/metadata?note=first`],
  ];
  const neverClosed = Promise.all(leftWaiting.map((write) => send(frozen, write, { agent })));
  await giveUpOn(frozen, agent, [
    ...[...leaving, returning].map(registration),
    ['POST', 'eureka/peerreplication/batch', JSON.stringify({ replicationList: [item] })],
    ['DELETE', at('restarts')],
    ['PUT', `${at('overridden')}/status?value=OUT_OF_SERVICE`],
    ['DELETE', `${at('freed')}/status?value=UP`],
    ['PUT', `${at('edited')}/metadata?note=first`],
    ['PUT', 'api/v1/drains/ORDERS/drained?isConfirmed=true'],
    ['DELETE', 'api/v1/drains/ORDERS/undrained'],
  ]);

  // Each is made again at the other node, and then undone.
  await sendAll(other, [
    ...[...leaving, relayed, leftOpen, undated, returning].flatMap((each): Write[] => [
      registration(each),
      ['DELETE', at(each.id)],
    ]),
    ['DELETE', at('restarts')],
    ['PUT', `${at('overridden')}/status?value=OUT_OF_SERVICE`],
    ['DELETE', `${at('overridden')}/status?value=UP`],
    ['DELETE', `${at('freed')}/status?value=UP`],
    ['PUT', `${at('freed')}/status?value=OUT_OF_SERVICE`],
    ['PUT', `${at('edited')}/metadata?note=second`],
    ['PUT', `${at('edited-openly')}/metadata?note=second`],
    ['PUT', 'api/v1/drains/ORDERS/drained?isConfirmed=true'],
    ['DELETE', 'api/v1/drains/ORDERS/drained'],
    ['DELETE', 'api/v1/drains/ORDERS/undrained'],
    ['PUT', 'api/v1/drains/ORDERS/undrained?isConfirmed=true'],
  ]);
  await sendAll(other, [registration(record('restarts'))]);
  const restart = send(frozen, registration(record('returns')), { agent });
  frozen.child.kill('SIGCONT');
  expect((await restart).status).toBe(204);
  await neverClosed;

  // What the thawed node took from its sockets reaches the other no later than this does.
  await sendAll(frozen, [registration(record('last'))]);
  await eventually(async () => expect(await listAt(other)).toHaveProperty('last'), 40_000);
  const expected = {
    restarts: 'UP',
    overridden: 'UP',
    freed: 'OUT_OF_SERVICE',
    edited: 'second',
    'edited-openly': 'second',
    drained: 'UP',
    undrained: 'OUT_OF_SERVICE',
    returns: 'UP',
    last: 'UP',
  };
  await eventually(
    async () => expect([await listAt(frozen), await listAt(other)]).toEqual([expected, expected]),
    40_000,
  );
}

describe('what waited in the sockets of a frozen node undoes no later write', () => {
  it('among peers', async () => {
    const ports = [await freePort(), await freePort()];
    const peers = ports.map((port) => `--peer=http://127.0.0.1:${port}/eureka/`);
    await expectLaterWritesToStand(await Promise.all(ports.map((port) => runRegistry([`--port=${port}`, ...peers]))));
  });

  itWithRedis('with Redis', async () => {
    const { url } = await runRedis();
    await expectLaterWritesToStand(await Promise.all([1, 2].map(() => runRegistry([`--redis=${url}`]))));
  });
});

it('removes an instance that gave up on its cancellation while the only node was frozen', async () => {
  const node = await runRegistry();
  await sendAll(node, [registration(record('leaves')), registration(record('stays'))]);
  const agent = await keptConnections(node);
  node.child.kill('SIGSTOP');
  await giveUpOn(node, agent, [['DELETE', at('leaves')]]);
  node.child.kill('SIGCONT');
  await eventually(async () => expect(await listAt(node)).toEqual({ stays: 'UP' }));
});
