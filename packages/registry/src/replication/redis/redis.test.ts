import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer } from '@rollcall/testing/cleanup';
import { certificate, folderWith } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import {
  itWithRedis,
  runRedis,
  runRedisCluster,
  runRedisWithSentinel,
  runTlsRedisCluster,
} from '@rollcall/testing/redis';
import { freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { serveRegistry } from '../../../testing/registry';
import { RedisStore } from './redis-store';

type Node = Awaited<ReturnType<typeof serveRegistry>>;

const RECORDS = 'rollcall:v1:{registry}:records';
const ORDERS = 'rollcall:v1:{registry}:orders';
const FORMAT = 'rollcall:{registry}:format';

const nodeOn = (url: string, options = {}, logger?) =>
  serveRegistry({ logger, redis: { url, timeoutMs: 1_000, ...options } });
const shown = (node: Node, id: string) => node.registry.read.instance('orders', id);
const linkOf = (node: Node) => node.replication!.links()[0];
const hashCodeOf = (node: Node) => node.registry.read.applications().hashCode;
const agreeOn = (hashCode: string, ...nodes: Node[]) =>
  eventually(() => expect(nodes.map(hashCodeOf)).toEqual(nodes.map(() => hashCode)), 30_000);

/** Writes at each node, and looks for the result at the other and at one that starts later. */
async function expectSharing(url: string, options = {}) {
  const [a, b] = await Promise.all([nodeOn(url, options), nodeOn(url, options)]);
  for (const id of ['o1', 'o2']) a.registry.register(instance('orders', id));
  await agreeOn('UP_2_', b);
  b.registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
  b.registry.cancel('orders', 'o2');
  await agreeOn('OUT_OF_SERVICE_1_', a);
  expect(hashCodeOf(await nodeOn(url, options))).toBe('OUT_OF_SERVICE_1_');
  return { a, b };
}

itWithRedis('shares writes and heartbeats, within one namespace', async () => {
  const { url } = await runRedis();
  const { a, b } = await expectSharing(url);
  const before = shown(b, 'o1')!.lease.renewedAtMs;
  await eventually(() => {
    a.registry.renew('orders', 'o1');
    expect(shown(b, 'o1')!.lease.renewedAtMs).toBeGreaterThan(before + 50);
  });
  expect(hashCodeOf(await nodeOn(url, { namespace: 'staging' }))).toBe('');
});

itWithRedis('restores records and overrides with fresh leases, and nothing that had left', async () => {
  const { url } = await runRedis();
  const first = await nodeOn(url);
  first.registry.register(instance('orders', 'evicted', { lease: { renewalIntervalSecs: 1, durationSecs: 1 } }));
  for (const id of ['drained', 'cancelled'])
    first.registry.register(instance('orders', id, { metadata: { zone: 'a' } }));
  first.registry.overrideStatus('orders', 'drained', 'OUT_OF_SERVICE');
  first.registry.cancel('orders', 'cancelled');
  await agreeOn('OUT_OF_SERVICE_1_', first);
  await first.close();

  const restartedAtMs = Date.now();
  const second = await nodeOn(url);
  expect(hashCodeOf(second)).toBe('OUT_OF_SERVICE_1_');
  expect(shown(second, 'drained')!.lease.renewedAtMs).toBeGreaterThanOrEqual(restartedAtMs);
  second.registry.register(instance('orders', 'drained'));
  expect(shown(second, 'drained')!.status).toBe('OUT_OF_SERVICE');
});

itWithRedis('serves while Redis is frozen, spares leases renewed elsewhere, and catches up', async () => {
  const redis = await runRedis();
  const { a, b } = await expectSharing(redis.url);
  const lease = { renewalIntervalSecs: 1, durationSecs: 2 };
  a.registry.register(instance('orders', 'elsewhere', { lease }));
  await agreeOn('OUT_OF_SERVICE_1_UP_1_', b);
  const renewing = setInterval(() => a.registry.renew('orders', 'elsewhere'), 200).unref();
  const evicted: string[] = [];
  b.registry.on('evicted', ({ id }) => evicted.push(id));
  redis.child.kill('SIGSTOP');
  // This one renews nowhere, and its eviction shows that a lease has passed.
  await b.eureka.register(instance('orders', 'silent', { lease: { ...lease, durationSecs: 3 } }));
  await b.eureka.register(instance('orders', 'new', { status: 'DOWN' }));
  await eventually(() => expect(evicted).toContain('silent'));
  expect(linkOf(b)).toMatchObject({ state: 'down', lastError: { message: expect.any(String) } });
  redis.child.kill('SIGCONT');
  await agreeOn('DOWN_1_OUT_OF_SERVICE_1_UP_1_', a, b);
  clearInterval(renewing);
  expect(evicted).toEqual(['silent']);
});

itWithRedis('puts right what an earlier connection of its own stores late', async () => {
  const redis = await runRedis();
  const node = await nodeOn(redis.url);
  const { desk } = node.registry.internals;
  const drain = { kind: 'drain', zone: 'a' } as const;
  const writes = [jest.spyOn(RedisStore.prototype, 'append'), jest.spyOn(RedisStore.prototype, 'storeOrders')];
  defer(() => writes.forEach((write) => write.mockRestore()));
  const stored = async () => `${await redis.client.hvals(RECORDS)} ${await redis.client.hvals(ORDERS)}`;

  node.registry.register(instance('orders', 'o1'));
  desk.give(drain, { by: 'ops' });
  await eventually(async () => expect(await stored()).toMatch(/hostName.*drain/));
  const [appends, orders] = writes.map(({ mock }) => [...mock.calls]);
  await redis.client.client('KILL', 'TYPE', 'normal');
  node.registry.cancel('orders', 'o1');
  desk.lift(drain, { by: 'ops' });
  const expectLatest = async () => expect(await stored()).toMatch(/^(?!.*hostName).*isLifted/);
  await eventually(expectLatest);

  const store = writes[0].mock.contexts.at(-1);
  for (const args of appends) await store.append(...args);
  for (const args of orders) await store.storeOrders(...args);
  await eventually(expectLatest);
});

itWithRedis('refills a Redis that was flushed, or that returns empty', async () => {
  const redis = await runRedis();
  const { a, b } = await expectSharing(redis.url);
  await redis.client.flushall();
  await eventually(async () => expect(await redis.client.hlen(RECORDS)).toBe(2));

  await redis.stop('SIGKILL');
  a.registry.register(instance('orders', 'at-a'));
  b.registry.removeOverride('orders', 'o1', 'UP');
  const late = await nodeOn(redis.url, { startTimeoutMs: 50 });
  await runRedis(redis.port);
  await agreeOn('UP_2_', a, b, late);
  await Promise.all([a, b, late].map(({ close }) => close()));
  expect(hashCodeOf(await nodeOn(redis.url))).toBe('UP_2_');
});

itWithRedis('warns of a policy that evicts, and stores its records again when they alone are lost', async () => {
  const { url, client } = await runRedis(undefined, ['--maxmemory-policy', 'allkeys-lru']);
  const logger = recordingLogger();
  const node = await nodeOn(url, {}, logger);
  for (const id of ['o1', 'o2']) node.registry.register(instance('orders', id));
  node.registry.overrideStatus('orders', 'o1', 'OUT_OF_SERVICE');
  await eventually(async () => expect(await client.hget(RECORDS, '["ORDERS","o1"]')).toContain('OUT_OF_SERVICE'));
  await client.del(RECORDS);
  // A write makes the hash anew, which must not hide the loss.
  node.registry.register(instance('orders', 'o3'));
  await eventually(async () => expect(await client.hlen(RECORDS)).toBe(3));
  expect(logger.said('warn')).toEqual([
    expect.stringContaining('allkeys-lru'),
    expect.stringContaining('lost records'),
  ]);
  await node.close();
  expect(hashCodeOf(await nodeOn(url))).toBe('OUT_OF_SERVICE_1_UP_2_');
});

itWithRedis('bounds the stream, and reloads when it has fallen behind', async () => {
  const { url, client } = await runRedis();
  const logger = recordingLogger();
  const node = await nodeOn(url, { streamLength: 2 }, logger);
  const writer = await nodeOn(url, { streamLength: 2 });
  for (let index = 0; index < 1_000; index++) writer.registry.register(instance('orders', `o${index}`));
  await agreeOn('UP_1000_', node);
  expect(logger.said('warn')).toEqual([]);
  await writer.close();
  expect(await client.xlen('rollcall:v1:{registry}:changes')).toBe(2);

  // As if the entry that told of a change had been trimmed before this node read it.
  const stored = JSON.parse((await client.hget(RECORDS, '["ORDERS","o1"]'))!);
  await client.hset(RECORDS, '["ORDERS","o1"]', JSON.stringify({ ...stored, cancelledAt: '8000000000000000-x' }));
  await client.xadd('rollcall:v1:{registry}:changes', '*', 'previous', '1-0', 'node', 'x', 'message', '{}');
  await agreeOn('UP_999_', node);
  expect(logger.said('info')).toContainEqual(expect.stringContaining('reloads'));
});

itWithRedis('forgets what left long ago', async () => {
  const { url, client } = await runRedis();
  const { a } = await expectSharing(url);
  await client.zadd('rollcall:v1:{registry}:gone', 'XX', 0, '["ORDERS","o2"]');
  a.registry.renew('orders', 'o1');
  await eventually(async () => expect(await client.hkeys(RECORDS)).toEqual(['["ORDERS","o1"]']));
});

itWithRedis('opens the data of format 1', async () => {
  const { url, client } = await runRedis();
  for (const [command, ...args] of JSON.parse(
    readFileSync(join(__dirname, '../../../fixtures/redis-format-1.json'), 'utf8'),
  )) {
    await client.call(command, ...args);
  }
  await client.hset(RECORDS, 'damaged', '{');
  const logger = recordingLogger();
  const node = await nodeOn(url, {}, logger);
  expect(hashCodeOf(node)).toBe('OUT_OF_SERVICE_1_UP_2_');
  expect(shown(node, 'plain')).toMatchObject({ port: { number: 8080 }, metadata: { zone: 'eu-1', note: 'größer' } });
  expect(shown(node, 'drained')).toMatchObject({ overriddenStatus: 'OUT_OF_SERVICE' });
  expect(shown(node, 'undrained')).toMatchObject({ status: 'UP', overriddenStatus: 'UNKNOWN' });
  expect(logger.said('warn')).toEqual([expect.stringContaining('Skipped')]);
});

itWithRedis('leaves a newer format untouched, whether it is found at the start or later', async () => {
  const { url, client } = await runRedis();
  const running = await nodeOn(url);
  await client.multi().flushall().set(FORMAT, '2').set('rollcall:v2:{registry}:records', 'theirs').exec();
  await expect(nodeOn(url)).rejects.toMatchObject({
    code: 'NEWER_FORMAT',
    message: expect.stringContaining('format 2'),
  });
  expect((await running.eureka.register(instance('orders', 'o1'))).status).toBe(204);
  await eventually(() => expect(linkOf(running).lastError!.message).toContain('format 2'));
  expect((await client.keys('*')).sort()).toEqual(['rollcall:v2:{registry}:records', FORMAT]);
  expect(await client.get(FORMAT)).toBe('2');
});

itWithRedis('uses TLS and a user with few rights, and names a refusal without the password', async () => {
  const [pems, tlsPort] = await Promise.all([certificate('redis'), freePort()]);
  const folder = folderWith(pems);
  const files = ['--tls-cert-file', 'cert', '--tls-key-file', 'key', '--tls-ca-cert-file', 'cert'];
  const redis = await runRedis(undefined, [
    '--tls-port',
    String(tlsPort),
    ...files.map((word) => (word.startsWith('--') ? word : join(folder, word))),
  ]);
  await redis.client.call(
    'ACL',
    'SETUSER',
    'ops',
    'on',
    '>p@ss/wörd',
    '~rollcall:*',
    '+@scripting',
    '+@read',
    '+@write',
    '+@connection',
    '+select',
    '+time',
  );
  await redis.client.call('ACL', 'SETUSER', 'narrow', 'on', '>x', '~other:*', '+@all');
  const tls = { ca: pems.cert, ...pems };
  const { a } = await expectSharing(`rediss://ops:p@ss/wörd@127.0.0.1:${tlsPort}/3`, { tls });
  expect(linkOf(a).address).toBe(`rediss://127.0.0.1:${tlsPort}/3`);
  for (const [url, reason] of [
    ['ops:hunter2@%/3', 'WRONGPASS'],
    ['narrow:x@%', 'NOPERM'],
    ['%/99', 'DB index'],
  ]) {
    const error = await nodeOn(`rediss://${url.replace('%', `127.0.0.1:${tlsPort}`)}`, { tls }).catch(String);
    expect(error).toContain(reason);
    expect(error).not.toContain('hunter2');
  }
});

itWithRedis('follows a Sentinel failover, and loses no write made during it', async () => {
  const { master, replica, url } = await runRedisWithSentinel();
  const { a, b } = await expectSharing(url);
  await master.stop('SIGKILL');
  a.registry.register(instance('orders', 'at-a'));
  b.registry.register(instance('orders', 'at-b'));
  await agreeOn('OUT_OF_SERVICE_1_UP_2_', a, b);
  expect(await replica.client.info('replication')).toContain('role:master');
  expect(await replica.client.hlen(RECORDS)).toBe(4);
});

itWithRedis('works in a cluster of three, also when it is named by one plain address', async () => {
  const { nodes, url } = await runRedisCluster();
  await expectSharing(url);
  for (const node of nodes) expect(hashCodeOf(await nodeOn(node.url))).toBe('OUT_OF_SERVICE_1_');
});

itWithRedis("follows a cluster's failover, even when the node that it was given is the one that fails", async () => {
  const { nodes, addReplica } = await runRedisCluster();
  // The default namespace hashes to a slot of the first node.
  await addReplica(nodes[0]);
  const { a, b } = await expectSharing(nodes[0].url);
  expect(await nodes[0].client.hlen(RECORDS)).toBe(2);
  await nodes[0].stop('SIGKILL');
  a.registry.register(instance('orders', 'during'));
  await agreeOn('OUT_OF_SERVICE_1_UP_1_', b);
});

itWithRedis('starts from a Redis that is too full to be written', async () => {
  const { url, client } = await runRedis();
  await expectSharing(url);
  await client.config('SET', 'maxmemory', 1);
  expect(hashCodeOf(await nodeOn(url, { startTimeoutMs: 1_000 }))).toBe('OUT_OF_SERVICE_1_');
});

for (const announces of ['hostname', 'ip'] as const) {
  itWithRedis(`shares through a TLS cluster that is named by its host, and announces its ${announces}`, async () => {
    const { url, tls } = await runTlsRedisCluster(announces);
    await expectSharing(url, { tls });
  });
}

itWithRedis("does not trust a cluster whose certificate has another's name", async () => {
  const { url, tls } = await runTlsRedisCluster('ip', 'other.test');
  const logger = recordingLogger();
  const outcome = await nodeOn(url, { tls }, logger).then((node) => linkOf(node), String);
  expect(JSON.stringify([outcome, logger.lines])).toContain("not in the cert's altnames");
});

itWithRedis('sends its script by digest, and whole again once Redis has forgotten it', async () => {
  const { url, client } = await runRedis();
  const { a, b } = await expectSharing(url);
  const wholeScripts = async () => Number(/cmdstat_eval:calls=(\d+)/.exec(await client.info('commandstats'))?.[1]);
  const before = await wholeScripts();
  a.registry.register(instance('orders', 'o3'));
  await agreeOn('OUT_OF_SERVICE_1_UP_1_', b);
  expect(await wholeScripts()).toBe(before);

  await client.script('FLUSH');
  a.registry.register(instance('orders', 'o4'));
  await agreeOn('OUT_OF_SERVICE_1_UP_2_', b);
  expect(await wholeScripts()).toBeGreaterThan(before);
});
