import { alternate, compareServers } from '../lib/compare.js';
import { DIRTY_AT_MS, expectStatus, member, pathOf, populate, send } from '../lib/fleet.js';
import { serve } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { program, serveEureka, serveRegistry } from '../lib/servers.js';

/** Every instance once, in an order that no cache can foresee. */
function heartbeatsOf(count) {
  return Array.from(
    { length: count },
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
  const results = await compareServers(
    'Heartbeats, 64 connections',
    contenders,
    { reply: { start: '', length: 0 } },
    plan,
  );
  const [ours, oursLarge, empty, eureka] = results;
  const kbEach = (index) => (1024 * (results[index].residentMb - contenders[index].emptyMb)) / contenders[index].count;
  printTarget("CPU, as a multiple of an empty reply's", ours.cpuUs / empty.cpuUs, 2);
  if (eureka) printTarget("CPU, as a share of Eureka's", ours.cpuUs / eureka.cpuUs, 0.2);
  if (eureka) printTarget("Memory, as a share of Eureka's", ours.residentMb / eureka.residentMb, 1 / 3);
  printTarget('CPU at 100,000 over 10,000', oursLarge.cpuUs / ours.cpuUs, 1.2);
  printTarget('KB for each instance at 100,000, against those at 10,000', kbEach(1), kbEach(0));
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
