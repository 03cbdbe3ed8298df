import { join } from 'node:path';
import { resultOf, ROOT, scratchFile } from './processes.js';
import { printTable } from './report.js';

/** Warm-up ends when this many runs in a row have not beaten the best before them by 5%. */
const STEADY_RUNS = { node: 3, java: 4 };
const MAX_WARM_UP_RUNS = 60;
const LEAD_IN_SECONDS = 5;

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

/** Measures each contender in turn, round after round. Each figure is the median, and `errors` the sum. */
export async function alternate(contenders, rounds, measure) {
  const samples = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) samples[index].push(await measure(contender));
  }
  return samples.map((runs, index) => {
    const figures = Object.keys(runs[0]).map((key) => {
      const values = runs.map((run) => run[key]);
      return [key, key === 'errors' ? values.reduce((sum, value) => sum + value) : percentile(values, 0.5)];
    });
    return { name: contenders[index].name, ...Object.fromEntries(figures) };
  });
}

/** One run of wrk. `reply` is `{ start, length }`; without one, the caller discards the bodies. */
export async function runLoad({ server, requests }, { reply, headers = {}, body = '', connections = 64 }, seconds) {
  const options = [
    ...['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '30s'],
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    ...['-s', join(ROOT, 'tools/bench/lib/load.lua')],
  ];
  const files = [
    scratchFile('reply.txt', reply?.start ?? ''),
    scratchFile('requests.txt', requests.join('\n')),
    scratchFile('body.txt', body),
  ];
  const beforeMs = server.cpuMs();
  const run = await resultOf(['wrk', ...options, server.url, '--', reply?.length ?? 'any', ...files]);
  return {
    perSecond: run.requests / run.seconds,
    cpuUs: (1000 * (server.cpuMs() - beforeMs)) / run.requests,
    p99Ms: run.p99Ms,
    residentMb: server.residentMb(),
    errors: run.errors,
  };
}

export async function warmUp(contender, load) {
  const { run: measure = runLoad } = load;
  let [best, steady] = [Infinity, 0];
  for (let run = 0; steady < STEADY_RUNS[contender.isJava ? 'java' : 'node'] && run < MAX_WARM_UP_RUNS; run++) {
    const { cpuUs } = await measure(contender, load, contender.isJava ? 5 : 2);
    steady = cpuUs < 0.95 * best ? 0 : steady + 1;
    best = Math.min(best, cpuUs);
  }
}

/** Contenders are `{ name, server, requests, isJava }`. A load may `run` in its own way. Prints and gives the figures. */
export async function compareServers(title, contenders, load, plan) {
  const { run = runLoad } = load;
  for (const contender of plan.isSmoke ? [] : contenders) await warmUp(contender, load);
  const results = await alternate(contenders, plan.rounds, async (contender) => {
    // While it waited for its turn, its connections closed, its heap shrank, and V8 dropped optimised code.
    if (!plan.isSmoke) await run(contender, load, LEAD_IN_SECONDS);
    return run(contender, load, plan.seconds);
  });
  printTable(
    title,
    { perSecond: 'Requests/s', cpuUs: 'CPU µs a request', p99Ms: 'p99 ms', residentMb: 'Memory MB', errors: 'Errors' },
    results,
  );
  return results;
}
