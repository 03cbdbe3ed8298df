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

/** Contenders are `{ name, server, requests, isJava }`, and `reply` is `{ start, length }`. Prints and gives the figures. */
export async function compareServers(title, contenders, { reply, connections = 64 }, plan) {
  const start = scratchFile('reply.txt', reply.start);
  const measure = async ({ server, requests }, seconds = plan.seconds) => {
    const script = ['-s', join(ROOT, 'tools/bench/lib/load.lua')];
    const args = [reply.length, start, scratchFile('requests.txt', requests.join('\n'))];
    const beforeMs = server.cpuMs();
    const run = await resultOf([
      'wrk',
      '-t1',
      `-c${connections}`,
      `-d${seconds}s`,
      '--timeout',
      '30s',
      ...script,
      server.url,
      '--',
      ...args,
    ]);
    const cpuUs = (1000 * (server.cpuMs() - beforeMs)) / run.requests;
    return {
      perSecond: run.requests / run.seconds,
      cpuUs,
      p99Ms: run.p99Ms,
      residentMb: server.residentMb(),
      errors: run.errors,
    };
  };

  for (const contender of plan.isSmoke ? [] : contenders) {
    let [best, steady] = [Infinity, 0];
    for (let run = 0; steady < STEADY_RUNS[contender.isJava ? 'java' : 'node'] && run < MAX_WARM_UP_RUNS; run++) {
      const { cpuUs } = await measure(contender, contender.isJava ? 5 : 2);
      steady = cpuUs < 0.95 * best ? 0 : steady + 1;
      best = Math.min(best, cpuUs);
    }
  }
  const results = await alternate(contenders, plan.rounds, async (contender) => {
    // While it waited for its turn, its connections closed, its heap shrank, and V8 dropped optimised code.
    if (!plan.isSmoke) await measure(contender, LEAD_IN_SECONDS);
    return measure(contender);
  });
  printTable(
    title,
    { perSecond: 'Requests/s', cpuUs: 'CPU µs a request', p99Ms: 'p99 ms', residentMb: 'Memory MB', errors: 'Errors' },
    results,
  );
  return results;
}
