import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { percentile } from './lib/compare.js';
import { expectStatus, member, pathOf, register, send } from './lib/fleet.js';
import { freePort, ROOT, serve, stopAll, until } from './lib/processes.js';
import { printTable } from './lib/report.js';
import { rollcall } from './lib/servers.js';

const CALLERS = 8;
const CALL_PAUSE_MS = 20;
const KILL_PAUSE_MS = 8_000;
const CHURNING_INSTANCES = 500;
const CHURN_PAUSE_MS = 50;
const SAMPLES = 30;
/** How far the last third of the run may lie above the middle one. */
const LEEWAY = { heapMb: 1.5, sockets: 10, timers: 10 };

const minutes = Number(parseArgs({ options: { minutes: { type: 'string', default: '10' } } }).values.minutes);
if (!(minutes > 0 && minutes <= 600)) {
  console.error('--minutes must be above 0 and at most 600.');
  process.exit(2);
}

const registryPorts = [await freePort(), await freePort()];
const registries = registryPorts.map((port) => `http://127.0.0.1:${port}/eureka/`);
const discovery = `--eureka.client.service-url.defaultZone=${registries.join(',')}`;

function start(commandFor, readyPath, port) {
  const watched = async (free) => {
    const [node, ...args] = await commandFor(free);
    return [node, '--import', join(ROOT, 'tools/bench/programs/vitals.js'), ...args];
  };
  return serve(watched, readyPath, { port, pinned: false, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
}

const startRegistry = (port) =>
  start(() => rollcall('registry', `--port=${port}`, discovery), '/actuator/health', port);
const startService = (name) =>
  start(
    (port) => [process.execPath, join(ROOT, `apps/${name}/dist/main.js`), `--server.port=${port}`, discovery],
    '/actuator/health',
  );

// One of each kind lives throughout and is measured. The other is stopped and replaced, again and again.
const [registry, spareRegistry] = await Promise.all(registryPorts.map(startRegistry));
const lasting = { registry, provider: await startService('provider'), consumer: await startService('consumer') };
const passing = {
  registry: spareRegistry,
  provider: await startService('provider'),
  consumer: await startService('consumer'),
};
lasting.gateway = await start(
  async (port) => rollcall('gateway', `--port=${port}`, `--admin-port=${await freePort()}`, discovery),
  '/consumer/orders/1',
);

/** Undefined for a right answer. A fallback is not one. */
async function faultOfCall(id) {
  const path = id % 2 === 0 ? `/provider/payments/${id}` : `/consumer/orders/${id}`;
  try {
    const reply = await fetch(lasting.gateway.url + path, { signal: AbortSignal.timeout(10_000) });
    const text = await reply.text();
    const body = reply.ok ? JSON.parse(text) : {};
    return (id % 2 === 0 ? body : body.payment)?.id === id ? undefined : `${path}: ${reply.status} ${text}`;
  } catch (error) {
    return `${path}: ${error.message}`;
  }
}
await until(async () => !(await faultOfCall(1)) && !(await faultOfCall(2)), 'the first calls');

const endAtMs = performance.now() + minutes * 60_000;
const done = { calls: 0, errors: 0, killed: 0, stopped: 0, replaced: 0 };
const samples = Object.fromEntries(Object.keys(lasting).map((name) => [name, []]));

async function repeat(pauseMs, work) {
  for (let turn = 0; performance.now() < endAtMs; turn++) {
    await delay(pauseMs);
    await work(turn);
  }
}

async function call() {
  const fault = await faultOfCall(++done.calls);
  if (fault && ++done.errors <= 20) console.error(fault);
}

async function replaceProcess(turn) {
  const name = ['provider', 'consumer', 'registry'][turn % 3];
  const isKill = turn % 2 === 0;
  await passing[name].stop(isKill ? 'SIGKILL' : 'SIGTERM');
  done[isKill ? 'killed' : 'stopped']++;
  passing[name] = await (name === 'registry' ? startRegistry(registryPorts[1]) : startService(name));
}

/** Ids and apps never come back, so whatever is kept for one that has gone shows as growth. */
async function replaceInstance(turn) {
  await register(registry.url, member(turn));
  if (turn < CHURNING_INSTANCES) return;
  await expectStatus(200, send('DELETE', registry.url + pathOf(member(turn - CHURNING_INSTANCES))));
  done.replaced++;
}

async function sample() {
  for (const [name, { child }] of Object.entries(lasting)) {
    child.send('vitals');
    samples[name].push((await once(child, 'message', { signal: AbortSignal.timeout(30_000) }))[0]);
  }
}

await Promise.all([
  ...Array.from({ length: CALLERS }, () => repeat(CALL_PAUSE_MS, call)),
  repeat(KILL_PAUSE_MS, replaceProcess),
  repeat(CHURN_PAUSE_MS, replaceInstance),
  repeat((minutes * 60_000) / SAMPLES, sample),
]);
await stopAll();

printTable(
  `Soak, ${minutes} minutes`,
  { calls: 'Calls', errors: 'Failed', killed: 'Processes killed', stopped: 'Stopped', replaced: 'Instances replaced' },
  [{ name: 'Through the gateway', ...done }],
);
const rows = Object.entries(samples).flatMap(([name, series]) =>
  Object.entries(LEEWAY).map(([figure, leeway]) => {
    const [first, middle, last] = [0, 1, 2].map((third) => {
      const part = series.slice((third * series.length) / 3, ((third + 1) * series.length) / 3);
      return percentile(
        part.map((vitals) => vitals[figure]),
        0.5,
      );
    });
    return { name: `${name}, ${figure}`, first, middle, last, errors: last > middle + leeway ? 1 : 0 };
  }),
);
printTable('Medians', { first: 'First third', middle: 'Second', last: 'Last', errors: 'Still growing' }, rows);
