import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { serveGit } from '../lib/git-host.js';
import { freePort, SCRATCH, serveWith } from '../lib/processes.js';
import { printTable } from '../lib/report.js';
import { rollcall } from '../lib/servers.js';

/** Several of the server's time-outs for a fetch. */
const HANG_MS = 20_000;
/** The time to leave a frozen server, and for the other to finish a fetch. */
const ARRIVAL_MS = 20_000;
const LOOK_MS = 50;
const PUSHES_BETWEEN_FAULTS = 4;
/** A fetch, the housekeeping and a read may all be under way. */
const MAX_CHILDREN = 3;

const fileOf = (push) => ({ 'provider.yml': `payments.currency: push-${push}\n` });

/** Two config servers on one base folder, a git host that hangs now and then, and pushes that a provider must show. */
export async function startSettings() {
  const host = await serveGit(fileOf(0), { pinned: false });
  const flags = [`--git=${host.uri}`, `--spring.cloud.config.server.git.basedir=${SCRATCH}/copies`];
  const start = (port) =>
    serveWith('vitals', () => rollcall('config-server', `--port=${port}`, ...flags), '/provider/default', {
      port,
      pinned: false,
    });
  const lasting = await start(await freePort());
  let passing = await start(await freePort());
  const tallies = {};
  let [pushed, shown] = [0, 0];

  async function expectArrival(name, provider) {
    const tally = (tallies[name] ??= { name, pushes: 0, slowestMs: 0, errors: 0 });
    const startMs = performance.now();
    tally.pushes++;
    while (shown < pushed && performance.now() - startMs < ARRIVAL_MS) {
      const { currency } = await (await fetch(`${provider.url}/payments/1`)).json();
      const latest = Number(currency.replace('push-', ''));
      if (!(latest >= shown)) tally.errors++;
      shown = latest;
      await delay(LOOK_MS);
    }
    const { pid } = lasting.child;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    if (shown < pushed || children.length > MAX_CHILDREN) tally.errors++;
    tally.slowestMs = Math.max(tally.slowestMs, performance.now() - startMs);
  }

  /** `begin` comes before the push, `meanwhile` before the wait for it, and `end` after that. */
  const faults = [
    {
      name: 'The git host has hung',
      begin: () => host.child.kill('SIGSTOP'),
      meanwhile: () => delay(HANG_MS).then(() => host.child.kill('SIGCONT')),
    },
    {
      name: 'A server is frozen',
      begin: () => passing.child.kill('SIGSTOP'),
      end: () => passing.child.kill('SIGCONT'),
    },
    { name: 'A server is killed', begin: () => passing.stop(), end: async () => (passing = await start(passing.port)) },
  ];

  return {
    server: lasting,
    importFlag: `--spring.config.import=configserver:${passing.url},${lasting.url}`,
    async push(turn, provider) {
      const round = (turn + 1) / (PUSHES_BETWEEN_FAULTS + 1);
      const fault = Number.isInteger(round) ? faults[round % faults.length] : { name: 'No fault' };
      await fault.begin?.();
      host.push(fileOf(++pushed));
      await fault.meanwhile?.();
      await expectArrival(fault.name, provider);
      await fault.end?.();
    },
    report() {
      const columns = { pushes: 'Pushes', slowestMs: 'Slowest to arrive, ms', errors: 'Late, undone or leaking' };
      printTable('Settings', columns, Object.values(tallies));
    },
  };
}
