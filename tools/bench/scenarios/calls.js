import { alternate } from '../lib/compare.js';
import { register } from '../lib/fleet.js';
import { resultOf } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { program, serveRegistry, serveUpstream } from '../lib/servers.js';

/** Each run is a process of its own, so that no contender's code shapes another's. */
async function comparePrograms(title, commands, plan) {
  const contenders = Object.entries(commands).map(([name, command]) => ({ name, command }));
  const results = await alternate(contenders, plan.rounds, ({ command }) => resultOf(command));
  printTable(
    title,
    { perSecond: 'Calls/s', cpuUs: 'CPU µs a call', residentMb: 'Memory MB', errors: 'Errors' },
    results,
  );
  return results;
}

const secondsOf = (plan, seconds) => (plan.isSmoke ? 0.1 : seconds);

export async function client(plan) {
  const [upstream, registry] = await Promise.all([serveUpstream(), serveRegistry()]);
  await register(registry.url, { app: 'service', id: 'one', port: { number: upstream.port, enabled: true } });
  const run = (kind) => program('client-calls', kind, secondsOf(plan, 2.5), upstream.url, registry.url);
  const [ours, axios] = await comparePrograms(
    'HTTP client, 32 calls at once',
    { Rollcall: run('rollcall'), axios: run('axios') },
    plan,
  );
  printTarget("CPU, as a share of axios's", ours.cpuUs / axios.cpuUs, 1);
}

export async function breaker(plan) {
  const run = (kind) => program('breaker-calls', kind, secondsOf(plan, 2));
  const [ours, opossum] = await comparePrograms(
    'Breaker, 1% of calls failing',
    {
      Rollcall: run('rollcall'),
      opossum: run('opossum'),
      'Rollcall, for an action that takes a signal': run('with-signal'),
    },
    plan,
  );
  printTarget("Time, as a share of opossum's", ours.cpuUs / opossum.cpuUs, 0.1);
}

export async function balancer(plan) {
  const rules = ['default', 'peak-ewma'];
  const runs = rules.flatMap((rule) =>
    [10, 1_000].map((count) => [`${rule}, ${count}`, program('balancer-choices', rule, secondsOf(plan, 0.4), count)]),
  );
  const results = await comparePrograms('Choosing an instance', Object.fromEntries(runs), plan);
  for (const [index, rule] of rules.entries())
    printTarget(`Time among 1,000 over 10, ${rule}`, results[2 * index + 1].cpuUs / results[2 * index].cpuUs, 2);
}
