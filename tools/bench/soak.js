import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { percentile } from './lib/compare.js';
import { expectStatus, inParallel, member, pathOf, register, send } from './lib/fleet.js';
import { ask, freePort, ROOT, serveWith, stopAll, until } from './lib/processes.js';
import { printTable } from './lib/report.js';
import { rollcall } from './lib/servers.js';
import { startSettings } from './soak/settings.js';

const CALLERS = 8;
const CALL_PAUSE_MS = 20;
const CALL_TIMEOUT_MS = 10_000;
const FAULT_PAUSE_MS = 8_000;
/** How long an instance stays frozen or slow: longer than a caller waits, so that no call can sit a freeze out. */
const FAULT_MS = CALL_TIMEOUT_MS + 2_000;
const SLOW_REPLY_MS = 2_000;
const CHURNING_INSTANCES = 500;
const CHURN_PAUSE_MS = 50;
const PUSH_PAUSE_MS = 500;
/** How many departed ids the registry remembers here, and how many changes it keeps. */
const REMEMBERED = 10_000;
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

const start = (preload, commandFor, readyPath, port) =>
  serveWith(preload, commandFor, readyPath, { port, pinned: false });

// A registry remembers a departed id for half an hour, but no more of them than it may hold instances. With that
// limit lowered, and reached before the first sample, its history has a constant size, and any growth is a leak.
// The short delta lets go of that first wave early, which would otherwise hide growth by shrinking.
const limits = [
  `--rollcall.registry.max-instances=${REMEMBERED}`,
  `--rollcall.registry.watch.history-size=${REMEMBERED}`,
  '--eureka.server.retention-time-in-m-s-in-delta-queue=30s',
];
const startRegistry = (port) =>
  start('vitals', () => rollcall('registry', `--port=${port}`, discovery, ...limits), '/actuator/health', port);
const startService = (name, preload, ...flags) =>
  start(
    preload,
    (port) => [process.execPath, join(ROOT, `apps/${name}/dist/main.js`), `--server.port=${port}`, discovery, ...flags],
    '/actuator/health',
  );
const startPassing = (name) => (name === 'registry' ? startRegistry(registryPorts[1]) : startService(name, 'slowness'));

// One of each kind lives throughout and is measured. The other meets one fault after another.
const [registry, spareRegistry] = await Promise.all(registryPorts.map(startRegistry));
const cancel = (instance) => expectStatus(200, send('DELETE', registry.url + pathOf(instance)));
await inParallel(REMEMBERED, 16, async (index) => {
  await register(registry.url, member(index));
  await cancel(member(index));
});

const settings = await startSettings();
const lasting = {
  registry,
  'config server': settings.server,
  provider: await startService('provider', 'vitals', settings.importFlag),
  consumer: await startService('consumer', 'vitals'),
};
const passing = {
  registry: spareRegistry,
  provider: await startPassing('provider'),
  consumer: await startPassing('consumer'),
};
lasting.gateway = await start(
  'vitals',
  async (port) => rollcall('gateway', `--port=${port}`, `--admin-port=${await freePort()}`, discovery),
  '/consumer/orders/1',
);

/** Undefined for a right answer. A fallback is not one. */
async function errorOfCall(id) {
  const path = id % 2 === 0 ? `/provider/payments/${id}` : `/consumer/orders/${id}`;
  try {
    const reply = await fetch(lasting.gateway.url + path, { signal: AbortSignal.timeout(CALL_TIMEOUT_MS) });
    const text = await reply.text();
    const body = reply.ok ? JSON.parse(text) : {};
    return (id % 2 === 0 ? body : body.payment)?.id === id ? undefined : `${path}: ${reply.status} ${text}`;
  } catch (error) {
    return `${path}: ${error.message}`;
  }
}
await until(async () => !(await errorOfCall(1)) && !(await errorOfCall(2)), 'the first calls');

const endAtMs = performance.now() + minutes * 60_000;
const done = { calls: 0, errors: 0, replaced: 0, delayed: 0 };
const samples = Object.fromEntries(Object.keys(lasting).map((name) => [name, []]));

async function repeat(pauseMs, work) {
  for (let turn = 0; performance.now() < endAtMs; turn++) {
    await delay(pauseMs);
    await work(turn);
  }
}

async function replace(name, signal) {
  await passing[name].stop(signal);
  passing[name] = await startPassing(name);
}

async function freeze(name) {
  passing[name].child.kill('SIGSTOP');
  await delay(FAULT_MS);
}

async function slowDown(name) {
  await ask(passing[name], { delayMs: SLOW_REPLY_MS });
  await delay(FAULT_MS);
  const { delayed } = await ask(passing[name], { delayMs: 0 });
  done.delayed += delayed;
}

const fault = (name, inflict) => ({ name, inflict, times: 0, calls: 0, errors: 0, slowestMs: 0 });
const killed = fault('Killed', (name) => replace(name, 'SIGKILL'));
const stopped = fault('Stopped', (name) => replace(name, 'SIGTERM'));
const slow = fault('Slow', slowDown);
const faults = [
  killed,
  fault('Frozen, then resumed', (name) => freeze(name).then(() => passing[name].child.kill('SIGCONT'))),
  stopped,
  slow,
  fault('Frozen, then killed', (name) => freeze(name).then(() => replace(name, 'SIGKILL'))),
];
/** What befalls each passing process, in turn. */
const plans = Object.entries({ provider: faults, consumer: faults.toReversed(), registry: [killed, stopped] });
/** A call is counted under the fault that began last before it ended. */
let latest = { fault: fault('Before any fault'), victim: 'all' };
const tallies = [latest.fault, ...faults];

async function disturb(turn) {
  // A fault counts only if callers are there for all of it.
  if (performance.now() + FAULT_MS > endAtMs) return;
  const [victim, plan] = plans[turn % plans.length];
  latest = { fault: plan[Math.floor(turn / plans.length) % plan.length], victim };
  latest.fault.times++;
  await latest.fault.inflict(victim);
}

/** What its balancers have lately done, which is what explains a failed call. */
const protectionsOf = (server) =>
  server
    .output()
    .match(/^.*\b(An instance|stuck|A service|circuit).*$/gm)
    ?.slice(-12) ?? [];

async function call() {
  const sentAtMs = performance.now();
  const error = await errorOfCall(++done.calls);
  const { fault: tally, victim } = latest;
  tally.calls++;
  const tookMs = Math.round(performance.now() - sentAtMs);
  tally.slowestMs = Math.max(tally.slowestMs, tookMs);
  if (!error) return;
  done.errors++;
  if (++tally.errors <= 5) console.error(`${tally.name} (${victim}), after ${tookMs} ms: ${error}`);
  if (done.errors === 1)
    for (const [name, server] of Object.entries({ ...lasting, 'other consumer': passing.consumer }))
      console.error(name, protectionsOf(server));
}

/** Ids and apps never come back, so whatever is kept for one that has gone shows as growth. */
async function replaceInstance(turn) {
  await register(registry.url, member(REMEMBERED + turn));
  if (turn < CHURNING_INSTANCES) return;
  await cancel(member(REMEMBERED + turn - CHURNING_INSTANCES));
  done.replaced++;
}

async function sample() {
  for (const [name, server] of Object.entries(lasting)) samples[name].push(await ask(server, 'vitals'));
}

await Promise.all([
  ...Array.from({ length: CALLERS }, () => repeat(CALL_PAUSE_MS, call)),
  repeat(FAULT_PAUSE_MS, disturb),
  repeat(CHURN_PAUSE_MS, replaceInstance),
  repeat(PUSH_PAUSE_MS, (turn) => settings.push(turn, lasting.provider)),
  repeat((minutes * 60_000) / SAMPLES, sample),
]);
await stopAll();

printTable(
  `Soak, ${minutes} minutes`,
  { calls: 'Calls', errors: 'Failed', delayed: 'Slow replies', replaced: 'Instances replaced' },
  [{ name: 'Through the gateway', ...done }],
);
printTable('Faults', { times: 'Times', calls: 'Calls', errors: 'Failed', slowestMs: 'Slowest call, ms' }, tallies);
settings.report();
if (slow.times > 0 && done.delayed === 0) {
  console.error('No call reached a slow instance, so the run says nothing about them.');
  process.exitCode = 1;
}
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
