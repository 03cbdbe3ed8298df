import { join } from 'node:path';
import { Redis } from 'ioredis';
import { defer } from './cleanup';
import { certificate, folderWith } from './files';
import { itWith, Program } from './processes';
import { freePort } from './sockets';
import { eventually } from './time';

export const itWithRedis = itWith('redis-server');

async function runServer(port: number, args: string[], readyLine: string) {
  const program = new Program('redis-server', [...args, '--bind', '127.0.0.1', '--dir', folderWith()]);
  await program.until(() => expect(program.stdout).toContain(readyLine));
  // It connects at its first command, and again after a restart.
  const client = new Redis({ host: '127.0.0.1', port, lazyConnect: true }).on('error', () => undefined);
  defer(() => client.disconnect());
  return Object.assign(program, { port, client, url: `redis://127.0.0.1:${port}` });
}

export async function runRedis(given?: number, args: string[] = []) {
  const port = given ?? (await freePort());
  return runServer(port, ['--port', String(port), '--save', '', ...args], 'Ready to accept connections');
}

/** A master, its replica, and a Sentinel that is ready to fail over. */
export async function runRedisWithSentinel() {
  const master = await runRedis(undefined, ['--repl-diskless-sync-delay', '0']);
  const replica = await runRedis(undefined, ['--replicaof', '127.0.0.1', String(master.port)]);
  await eventually(async () => expect(await replica.client.info('replication')).toContain('master_link_status:up'));
  const port = await freePort();
  const folder = folderWith({
    'sentinel.conf': `port ${port}\nsentinel announce-ip 127.0.0.1\nsentinel monitor main 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 3000\n`,
  });
  const sentinel = await runServer(port, [join(folder, 'sentinel.conf'), '--sentinel'], '+slave');
  await eventually(async () =>
    expect(await sentinel.client.call('SENTINEL', 'REPLICAS', 'main').then(String)).toMatch(/master-link-status,ok/),
  );
  return { master, replica, url: `redis-sentinel://127.0.0.1:${port}#main` };
}

/** Three masters that share the slots. */
export async function runRedisCluster() {
  const nodes = [];
  const addNode = async () => {
    const busPort = await freePort();
    const settings = `--cluster-enabled yes --cluster-port ${busPort} --cluster-announce-ip 127.0.0.1 --cluster-node-timeout 1000 --repl-diskless-sync-delay 0`;
    const node = await runRedis(undefined, settings.split(' '));
    for (const other of nodes) await other.client.call('CLUSTER', 'MEET', '127.0.0.1', node.port, busPort);
    return node;
  };
  const addReplica = async (master) => {
    const { client } = await addNode();
    await eventually(async () => client.call('CLUSTER', 'REPLICATE', await master.client.call('CLUSTER', 'MYID')));
    await eventually(async () => expect(await client.info('replication')).toContain('master_link_status:up'));
    for (const node of nodes)
      await eventually(async () => expect(await node.client.call('CLUSTER', 'NODES')).toContain('slave'));
  };
  for (const [first, last] of [
    [0, 5_460],
    [5_461, 10_922],
    [10_923, 16_383],
  ]) {
    const node = await addNode();
    await node.client.call('CLUSTER', 'ADDSLOTSRANGE', first, last);
    nodes.push(node);
  }
  for (const { client } of nodes)
    await eventually(async () => expect(await client.call('CLUSTER', 'INFO')).toContain('cluster_state:ok'));
  return { nodes, addReplica, url: `redis-cluster://${nodes.map(({ port }) => `127.0.0.1:${port}`).join()}` };
}

/** A cluster of one node, as hosted ones are: its certificate has only a name, and it may announce an address instead. */
export async function runTlsRedisCluster(announces: 'hostname' | 'ip', certifiedName = 'localhost') {
  const pems = await certificate('redis', certifiedName);
  const [folder, tlsPort, busPort] = [folderWith(pems), await freePort(), await freePort()];
  const settings = `--tls-port ${tlsPort} --tls-cert-file ${folder}/cert --tls-key-file ${folder}/key --tls-ca-cert-file ${folder}/cert
    --tls-auth-clients no --tls-cluster yes --cluster-enabled yes --cluster-port ${busPort} --cluster-announce-ip 127.0.0.1
    --cluster-announce-hostname localhost --cluster-preferred-endpoint-type ${announces}`;
  const { client } = await runRedis(undefined, settings.split(/\s+/));
  await client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
  await eventually(async () => expect(await client.call('CLUSTER', 'INFO')).toContain('cluster_state:ok'));
  return { url: `rediss-cluster://localhost:${tlsPort}`, tls: { ca: pems.cert } };
}
