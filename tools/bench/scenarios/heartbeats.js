import { alternate, compareServers } from '../lib/compare.js';
import { DIRTY_AT_MS, expectStatus, member, pathOf, populate, send } from '../lib/fleet.js';
import { ask, serve, serveWith } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { program, rollcall, serveEureka, serveRegistry } from '../lib/servers.js';

const EMPTY_REPLY = { reply: { start: '', length: 0 } };
/** More than a run can send. */
const MAX_HEARTBEATS = 100_000;

/** No instance twice, in an order that no cache can foresee. */
function heartbeatsOf(count) {
  return Array.from(
    { length: Math.min(count, MAX_HEARTBEATS) },
    (_, turn) => `PUT ${pathOf(member((turn * 7_919) % count))}?status=UP&lastDirtyTimestamp=${DIRTY_AT_MS}`,
  );
}

/** With its instances registered and, as in use, fetched once. */
async function filled(name, server, count, isJava = false) {
  const emptyMb = server.residentMb();
  await populate(server.url, count);
  await expectStatus(200, send('GET', `${server.url}/eureka/apps`, { headers: { 'accept-encoding': 'gzip' } }));
  return { name, server, requests: heartbeatsOf(count), emptyMb, count, isJava };
}

export async function heartbeats(plan) {
  const [small, large] = [plan.scaled(10_000), plan.scaled(100_000)];
  const contenders = [
    await filled('Rollcall, 10,000 instances', await serveRegistry(), small),
    await filled('Rollcall, 100,000 instances', await serveRegistry(), large),
    {
      name: 'An empty node:http reply',
      server: await serve((port) => program('empty-reply', port), '/'),
      requests: heartbeatsOf(small),
    },
    ...(plan.withJava ? [await filled('Eureka server, 10,000 instances', await serveEureka(), small, true)] : []),
  ];
  const results = await compareServers('Heartbeats, 64 connections', contenders, EMPTY_REPLY, plan);
  const [ours, oursLarge, empty, eureka] = results;
  const kbEach = (index) => (1024 * (results[index].residentMb - contenders[index].emptyMb)) / contenders[index].count;
  printTarget("CPU, as a multiple of an empty reply's", ours.cpuUs / empty.cpuUs, 2);
  if (eureka) printTarget("CPU, as a share of Eureka's", ours.cpuUs / eureka.cpuUs, 0.2);
  if (eureka) printTarget("Memory, as a share of Eureka's", ours.residentMb / eureka.residentMb, 1 / 3);
  printTarget('CPU at 100,000 over 10,000', oursLarge.cpuUs / ours.cpuUs, 1.2);
  printTarget('KB for each instance at 100,000, against those at 10,000', kbEach(1), kbEach(0));
}

export async function million(plan) {
  const contenders = [];
  for (const count of [plan.scaled(10_000), plan.scaled(1_000_000)]) {
    const command = (port) =>
      rollcall('registry', `--port=${port}`, '--no-state', '--rollcall.registry.max-instances=1000000');
    const server = await serveWith('heap', command, '/actuator/health');
    const emptyMb = await ask(server, 'heap');
    await populate(server.url, count);
    const heapKb = (1024 * ((await ask(server, 'heap')) - emptyMb)) / count;
    contenders.push({ name: `${count.toLocaleString('en')} instances`, server, requests: heartbeatsOf(count), heapKb });
  }
  const [small, large] = await compareServers('Heartbeats in a very large registry', contenders, EMPTY_REPLY, plan);
  printTarget('CPU at 1,000,000 over 10,000', large.cpuUs / small.cpuUs, 1.3);
  printTarget('KB of heap for each instance at 1,000,000', contenders[1].heapKb, 1.5);
}

export async function startUp(plan) {
  const options = { pinned: false };
  const contenders = [
    { name: 'Rollcall', start: () => serveRegistry([], options) },
    ...(plan.withJava ? [{ name: 'Eureka server', start: () => serveEureka(options) }] : []),
  ];
  const results = await alternate(contenders, plan.rounds, async ({ start }) => {
    const server = await start();
    const figures = { startMs: server.startMs, residentMb: server.residentMb() };
    await server.stop();
    return figures;
  });
  printTable('Registry, from launch to ready', { startMs: 'ms', residentMb: 'Memory MB' }, results);
  if (results[1]) printTarget("Time, as a share of Eureka's", results[0].startMs / results[1].startMs, 0.1);
}
