import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { DiscoveryClient } from '@rollcall/client';
import { alternate, percentile } from '../lib/compare.js';
import { inParallel, register } from '../lib/fleet.js';
import { freePort, until } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveEureka, serveJava, serveRegistry } from '../lib/servers.js';

const UNPINNED = { pinned: false };
let changes = 0;

/** One real client, and bare readers of the stream for the rest, so that the time is not this process's own parsing. */
async function watchers(url, count) {
  const seen = { atMs: [] };
  const note = () => seen.atMs.push(performance.now());
  const client = new DiscoveryClient({ registry: url });
  await client.start();
  client.on('added', note);
  const streams = [];
  await inParallel(count - 1, 50, async () => {
    const [stream] = await once(get(`${url}/api/v1/watch`, { agent: false }), 'response');
    streams.push(stream.on('error', () => undefined).on('data', (chunk) => chunk.includes('event: change') && note()));
  });
  return { seen, close: () => (streams.forEach((stream) => stream.destroy()), client.stop()) };
}

/** The clock starts before the change is sent, as a watcher may hear of it before its sender does. */
async function measureRollcall({ writeTo, readFrom }, plan) {
  const count = plan.scaled(1_000);
  const { seen, close } = await watchers(readFrom.url, count);
  const delays = [];
  for (let turn = 0; turn < plan.scaled(40); turn++) {
    seen.atMs = [];
    const sentAtMs = performance.now();
    await register(writeTo.url, { app: 'changing', id: `change-${changes++}` });
    await until(() => seen.atMs.length >= count, 'every watcher', 10_000);
    delays.push(...seen.atMs.map((atMs) => atMs - sentAtMs));
  }
  await close();
  return { medianMs: percentile(delays, 0.5), p99Ms: percentile(delays, 0.99) };
}

/** Changes are spread over one period of its caches, as the delay depends on where in it they fall. */
async function measureEureka() {
  const server = await serveEureka(UNPINNED);
  const client = await serveJava(
    'spring-service',
    '/instances/none',
    () => ({ 'eureka.client.service-url.defaultZone': `${server.url}/eureka/` }),
    UNPINNED,
  );
  // Until its cache holds something, a client fetches in full and not by deltas.
  await register(server.url, { app: 'changing', id: 'first', vipAddress: 'changing' });
  const sees = async (id) => (await (await fetch(`${client.url}/instances/changing`)).text()).includes(`"${id}"`);
  const delays = await Promise.all(
    Array.from({ length: 15 }, async (_, index) => {
      await delay(2_000 * index);
      await register(server.url, { app: 'changing', id: `change-${index}`, vipAddress: 'changing' });
      const acknowledgedAtMs = performance.now();
      await until(() => sees(`change-${index}`), "Spring's client", 180_000, 250);
      return performance.now() - acknowledgedAtMs;
    }),
  );
  return {
    name: 'Eureka server and one Spring client, 15 changes',
    medianMs: percentile(delays, 0.5),
    p99Ms: percentile(delays, 0.99),
  };
}

export async function propagation(plan) {
  const alone = await serveRegistry([], UNPINNED);
  const ports = [await freePort(), await freePort()];
  const peers = ports.map((port) => `--peer=http://127.0.0.1:${port}/eureka/`);
  const [a, b] = await Promise.all(ports.map((port) => serveRegistry(peers, { ...UNPINNED, port })));
  const contenders = [
    { name: 'Rollcall, 1,000 watchers', writeTo: alone, readFrom: alone },
    { name: 'Rollcall, 1,000 watchers at a second node', writeTo: a, readFrom: b },
  ];
  const results = await alternate(contenders, plan.rounds, (contender) => measureRollcall(contender, plan));
  const eureka = plan.withJava ? [await measureEureka()] : [];
  printTable('From a change until a client sees it', { medianMs: 'Median ms', p99Ms: 'p99 ms' }, [
    ...results,
    ...eureka,
  ]);
  if (eureka[0]) printTarget("Median, as a share of Eureka's", results[0].medianMs / eureka[0].medianMs, 0.01);
  printTarget('p99 ms at one node', results[0].p99Ms, 100);
  printTarget('p99 ms across two', results[1].p99Ms, 100);
}
