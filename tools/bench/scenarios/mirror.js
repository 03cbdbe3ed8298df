import { once } from 'node:events';
import { createServer } from 'node:http';
import { percentile } from '../lib/compare.js';
import { populate } from '../lib/fleet.js';
import { ask, scratchFile, serveWith, until } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { rollcall } from '../lib/servers.js';

const PODS_PER_SERVICE = 50;
const CHANGES = 2_000;

/** Nothing dials its addresses. */
function sliceOf(service, isFirstReady = true) {
  const name = `service-${service}`;
  const labels = { 'kubernetes.io/service-name': name, 'app.kubernetes.io/version': '1.0.0', team: 'shop' };
  const endpoints = Array.from({ length: PODS_PER_SERVICE }, (_, pod) => ({
    addresses: [`127.${service >> 8}.${service & 255}.${pod + 1}`],
    conditions: { ready: isFirstReady || pod > 0 },
    targetRef: { kind: 'Pod', name: `${name}-7d9f6c5b84-${pod}` },
    zone: `zone-${pod % 3}`,
  }));
  const metadata = { name, namespace: 'default', resourceVersion: '1', labels };
  return { metadata, ports: [{ name: 'http', port: 8080 }], endpoints };
}

/** A stand-in for Kubernetes' API, whose own work would otherwise be most of what is measured. */
async function serveSlices(services) {
  const api = { watch: undefined };
  const server = createServer((request, response) => {
    const query = new URL(request.url, 'http://any').searchParams;
    if (query.has('watch')) return (api.watch = response).flushHeaders();
    const first = Number(query.get('continue') ?? 0);
    const end = Math.min(services, first + Number(query.get('limit')));
    const items = Array.from({ length: end - first }, (_, index) => sliceOf(first + index));
    const metadata = { resourceVersion: '1', continue: end < services ? String(end) : '' };
    response.end(JSON.stringify({ kind: 'EndpointSliceList', metadata, items }));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const cluster = { server: `http://127.0.0.1:${server.address().port}` };
  const config = {
    'current-context': 'a',
    contexts: [{ name: 'a', context: { cluster: 'a' } }],
    clusters: [{ name: 'a', cluster }],
  };
  return Object.assign(api, { kubeconfig: scratchFile(`kubeconfig-${services}`, JSON.stringify(config)) });
}

const startRegistry = (...flags) =>
  serveWith('heap', (port) => rollcall('registry', `--port=${port}`, '--no-state', ...flags), '/actuator/health');

/** Each change is sent when a watcher has seen the one before. */
async function mirrored(endpoints, changes) {
  const api = await serveSlices(Math.ceil(endpoints / PODS_PER_SERVICE));
  const server = await startRegistry(`--rollcall.registry.kubernetes.kubeconfig=${api.kubeconfig}`);
  const heapMb = await ask(server, 'heap');
  await until(() => api.watch, 'the watch');
  const events = (await fetch(`${server.url}/api/v1/watch?app=service-0`)).body.getReader();
  const seeing = async (pattern) => {
    for (let text = ''; !pattern.test(text);) text += Buffer.from((await events.read()).value);
  };
  await seeing(/snapshot[^]*\n\n/);
  const [delaysMs, beforeMs] = [[], server.cpuMs()];
  for (let turn = 0; turn < changes; turn++) {
    const [isReady, sentAtMs] = [turn % 2 === 1, performance.now()];
    api.watch.write(`${JSON.stringify({ type: 'MODIFIED', object: sliceOf(0, isReady) })}\n`);
    await seeing(isReady ? /"status":"UP"/ : /"status":"DOWN"/);
    delaysMs.push(performance.now() - sentAtMs);
  }
  const cpuUs = (1000 * (server.cpuMs() - beforeMs)) / changes;
  await events.cancel();
  await server.stop();
  return { name: `${endpoints.toLocaleString('en')} endpoints`, heapMb, cpuUs, p99Ms: percentile(delaysMs, 0.99) };
}

export async function mirror(plan) {
  const [small, large, changes] = [1_000, 10_000, CHANGES].map(plan.scaled);
  const rows = [await mirrored(small, changes), await mirrored(large, changes)];
  const registry = await startRegistry();
  await populate(registry.url, large);
  const columns = { heapMb: 'Heap MB', cpuUs: 'CPU µs a change', p99Ms: 'p99 ms until a watcher sees it' };
  printTable(`A mirror of Kubernetes, in Services of ${PODS_PER_SERVICE}`, columns, rows);
  printTarget('MB of heap, against that for as many registered instances', rows[1].heapMb, await ask(registry, 'heap'));
  printTarget('CPU for a change at ten times the endpoints', rows[1].cpuUs / rows[0].cpuUs, 1.3);
}
