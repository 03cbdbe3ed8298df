import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { alternate, percentile } from '../lib/compare.js';
import { expectStatus, heartbeatDelays, inParallel, member, pathOf, populate, register, send } from '../lib/fleet.js';
import { SCRATCH, until } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveGateway, serveRegistry, serveUpstream } from '../lib/servers.js';

const UNPINNED = { pinned: false };
const PATH = '/service-0/small';
/** Long enough for each change to reach the gateway by itself. */
const CHANGE_PAUSE_MS = 15;

const inOneApp = (index, generation) => member(index, generation, Infinity);
const counted = (count) => count.toLocaleString('en');

/** A gateway in front of one app, all of whose instances are the same upstream. */
async function gatewayBefore(count, upstream) {
  const registry = await serveRegistry([], UNPINNED);
  const port = { number: upstream.port, enabled: true };
  const fleet = Array.from({ length: count }, (_, index) => ({ ...inOneApp(index), port }));
  await inParallel(count, 16, (index) => register(registry.url, fleet[index]));
  const gateway = await serveGateway(registry, PATH, ['--rollcall.gateway.disabled-filters=access-log'], UNPINNED);
  let changes = 0;
  /** One instance leaves, and at the next change another takes its place. */
  const change = () => {
    const index = (Math.floor(changes / 2) * 7_919) % count;
    if (changes++ % 2 === 0) return expectStatus(200, send('DELETE', registry.url + pathOf(fleet[index])));
    return register(registry.url, (fleet[index] = { ...inOneApp(index, `-${changes}`), port }));
  };
  return { name: `An app of ${counted(count)}`, gateway, change };
}

/** Much of the work on a change is left to the next call, so each is followed by one, whose own cost is taken off. */
export async function changes(plan) {
  const upstream = await serveUpstream();
  const contenders = [await gatewayBefore(100, upstream), await gatewayBefore(plan.scaled(10_000), upstream)];
  const turns = plan.scaled(600);
  const cpuUsOf = async (gateway, change) => {
    const beforeMs = gateway.cpuMs();
    for (let turn = 0; turn < turns; turn++) {
      await change?.();
      await delay(CHANGE_PAUSE_MS);
      await expectStatus(200, send('GET', gateway.url + PATH));
    }
    return (1000 * (gateway.cpuMs() - beforeMs)) / turns;
  };
  const measure = async ({ gateway, change }) => {
    const callUs = await cpuUsOf(gateway);
    return { changeUs: (await cpuUsOf(gateway, change)) - callUs, callUs };
  };
  if (!plan.isSmoke) await alternate(contenders, 2, measure);
  const results = await alternate(contenders, plan.rounds, measure);
  printTable("A gateway's CPU when an app changes", { changeUs: 'µs a change', callUs: 'µs a call' }, results);
  printTarget('A change at 10,000 over one at 100', results[1].changeUs / results[0].changeUs, 3);
}

/** Each round has a new registry, as one that has grown does not give its memory back. */
export async function fullList(plan) {
  const count = plan.scaled(20_000);
  let worstMs = 0;
  const measure = async ({ accept }) => {
    const registry = await serveRegistry([], UNPINNED);
    await inParallel(count, 16, (index) => register(registry.url, inOneApp(index)));
    registry.peakMb();
    const beforeMb = registry.residentMb();
    let listMb;
    const delays = await heartbeatDelays(registry.url, inOneApp(0), async () => {
      const fetching = send('GET', `${registry.url}/eureka/apps`, { headers: { accept } });
      await expectStatus(200, fetching);
      listMb = (await fetching).bytes / 2 ** 20;
    });
    const addedMb = registry.peakMb() - beforeMb;
    await registry.stop();
    const longestMs = percentile(delays, 1);
    worstMs = Math.max(worstMs, longestMs);
    return { listMb, addedMb, longestMs };
  };
  const contenders = [
    { name: 'XML', accept: 'application/xml' },
    { name: 'JSON', accept: 'application/json' },
  ];
  const results = await alternate(contenders, plan.rounds, measure);
  printTable(
    'A full list of one app of 20,000',
    { listMb: 'Its size, MB', addedMb: 'Memory added, MB', longestMs: 'Longest heartbeat, ms' },
    results,
  );
  for (const { name, listMb, addedMb } of results)
    printTarget(`Memory added by ${name}, as a multiple of its size`, addedMb / listMb, 2);
  printTarget('The longest heartbeat of any round, in ms', worstMs, 50);
}

export async function stateFile(plan) {
  const contenders = [];
  for (const count of [plan.scaled(10_000), plan.scaled(100_000)]) {
    const path = join(SCRATCH, `state-${count}.json`);
    const { url } = await serveRegistry([`--state-file=${path}`], UNPINNED);
    await populate(url, count);
    contenders.push({ name: `${counted(count)} instances`, url, path });
  }

  let edition = 0;
  const measure = async ({ url, path }) => {
    // The save before must have ended, or it would be taken for this one.
    await delay(plan.isSmoke ? 300 : 2_000);
    const mark = `edition-${++edition}`;
    // A save puts a new file in place. The date is no sign of one, as the registry keeps that up.
    const { ino } = statSync(path);
    let savedMs;
    const delays = await heartbeatDelays(url, member(0), async () => {
      const sentAtMs = performance.now();
      await expectStatus(200, send('PUT', `${url}${pathOf(member(1))}/metadata?mark=${mark}`));
      await until(() => statSync(path).ino !== ino, 'the state file');
      savedMs = performance.now() - sentAtMs;
    });
    const saved = readFileSync(path);
    const errors = saved.includes(mark) ? 0 : 1;
    return { fileMb: saved.length / 2 ** 20, savedMs, longestMs: percentile(delays, 1), errors };
  };
  const results = await alternate(contenders, plan.rounds, measure);
  printTable(
    'The state file',
    { fileMb: 'Its size, MB', savedMs: 'A change is on disk after, ms', longestMs: 'Longest heartbeat, ms' },
    results,
  );
  for (const { name, savedMs } of results) printTarget(`Until a change is on disk at ${name}, in ms`, savedMs, 1_000);
}
