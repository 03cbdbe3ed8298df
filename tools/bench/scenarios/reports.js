import { Agent } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { REPORTS_HEADER, sumTraffic, TrafficMeter } from '@rollcall/core/traffic';
import { expectStatus, heartbeatDelays, inParallel, member, register, send } from '../lib/fleet.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveRegistry } from '../lib/servers.js';

const PER_APP = 25;
const CALLEES = 3;
const CALLS_IN_WINDOW = 200;

/** What a service sends that answers 20 calls a second, and makes as many to each of three others. */
function reportOf(index, apps) {
  const meter = new TrafficMeter();
  for (let call = 0; call < CALLS_IN_WINDOW; call++) meter.count('2xx', 2 + ((call * call) % 97) / 2, 9_999);
  const callees = Array.from(
    { length: CALLEES },
    (_, step) => `service-${(Math.floor(index / PER_APP) + 1 + step) % apps}`,
  );
  const counts = {
    tried: CALLS_IN_WINDOW,
    errors: 0,
    success: CALLS_IN_WINDOW,
    failure: 0,
    timeout: 0,
    rejected: 0,
    shortCircuited: 0,
  };
  return JSON.stringify({
    traffic: ['', ...callees].map((name) =>
      sumTraffic(name ? 'RollcallCalls' : 'RollcallServed', name, [meter.read(9_999)]),
    ),
    circuits: callees.map((group) => ({
      name: `${group}#find`,
      group,
      isOpen: false,
      windowMs: 10_000,
      perSecond: 20,
      ...counts,
      meanMs: 25,
      p99Ms: 50,
    })),
  });
}

/** As a client does: on a connection of its own, and as often as the registry asks. */
async function keepReporting(url, instance, body, tally) {
  const agent = new Agent({ keepAlive: true });
  const path = `/api/v1/reports/${instance.app}/${instance.id}`;
  while (!tally.isOver) {
    const { status, headers } = await send('PUT', url + path, { body, agent });
    tally[status === 204 ? 'reports' : 'errors']++;
    await delay(Number(headers[REPORTS_HEADER]) * (1 - Math.random() / 5));
  }
  agent.destroy();
}

/** The registry's cost with a fleet that reports, against that with the same fleet before it does. */
export async function reports(plan) {
  const count = plan.scaled(5_000);
  const seconds = plan.isSmoke ? 2 : 60;
  const server = await serveRegistry();
  const fleet = Array.from({ length: count }, (_, index) => member(index, '', PER_APP));
  await inParallel(count, 16, (index) => register(server.url, fleet[index]));
  const tally = { reports: 0, errors: 0, isOver: false };
  const measure = async (name, work) => {
    const before = { cpuMs: server.cpuMs(), reports: tally.reports, atMs: performance.now() };
    await work();
    const tookMs = performance.now() - before.atMs;
    const cores = (server.cpuMs() - before.cpuMs) / tookMs;
    const perSecond = (1000 * (tally.reports - before.reports)) / tookMs;
    const delays = (await heartbeatDelays(server.url, fleet[0], work)).sort((a, b) => a - b);
    const [p99Ms, longestMs] = [delays[Math.floor(0.99 * delays.length)], delays.at(-1)];
    return { name, cores, perSecond, p99Ms, longestMs, residentMb: server.residentMb(), errors: tally.errors };
  };
  const wait = () => delay(1000 * seconds);
  const watch = async () => {
    for (let second = 0; second < seconds; second++)
      await Promise.all([expectStatus(200, send('GET', `${server.url}/api/v1/overview`)), delay(1_000)]);
  };

  const rows = [await measure('No reports', () => delay(200 * seconds))];
  const bodies = new Map();
  const reporting = fleet.map(async (instance, index) => {
    if (!bodies.has(instance.app)) bodies.set(instance.app, reportOf(index, Math.ceil(count / PER_APP)));
    await delay(2 * index);
    await keepReporting(server.url, instance, bodies.get(instance.app), tally);
  });
  await delay(500 * seconds);
  rows.push(await measure('All report', wait), await measure('All report, and a dashboard is open', watch));
  const { services } = await (await fetch(`${server.url}/api/v1/overview`)).json();
  const heard = services.reduce((sum, { reporting }) => sum + reporting, 0);
  if (heard !== count) throw new Error(`Only ${heard} of ${count} instances are heard.`);
  tally.isOver = true;
  await Promise.all(reporting);

  const columns = {
    perSecond: 'Reports/s',
    cores: 'Cores',
    p99Ms: 'Heartbeat p99 ms',
    longestMs: 'Longest ms',
    residentMb: 'MB',
  };
  printTable(`A registry with ${count.toLocaleString('en')} instances`, columns, rows);
  printTarget('Cores, with a dashboard open', rows[2].cores, 0.25);
}
