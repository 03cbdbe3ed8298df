import { setTimeout as delay } from 'node:timers/promises';
import { alternate, percentile } from '../lib/compare.js';
import { expectStatus, heartbeatDelays, member, pathOf, populate, register, send } from '../lib/fleet.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveRegistry } from '../lib/servers.js';

const REPLACEMENTS_PER_SECOND = 100;

export async function stalls(plan) {
  const count = plan.scaled(10_000);
  const { url } = await serveRegistry([], { pinned: false });
  await populate(url, count);
  const fleet = Array.from({ length: count }, (_, index) => member(index));
  const fetchAll = (accept) =>
    expectStatus(200, send('GET', `${url}/eureka/apps`, { headers: { accept, 'accept-encoding': 'gzip' } }));
  let generation = 0;
  let worstMs = 0;

  /** The first instance is never replaced, and is the one that renews. */
  const replaceOne = async () => {
    const index = 1 + ((++generation * 7_919) % (count - 1));
    await expectStatus(200, send('DELETE', url + pathOf(fleet[index])));
    await register(url, (fleet[index] = member(index, `-${generation}`)));
  };

  const measure = async ({ isBusy, seconds }) => {
    const startMs = performance.now();
    const done = { replaced: 0, fetches: 0 };
    const repeat = async (work) => {
      while (performance.now() - startMs < 1000 * (plan.isSmoke ? 0.3 : seconds)) await work();
    };
    const churn = () =>
      done.replaced < ((performance.now() - startMs) * REPLACEMENTS_PER_SECOND) / 1000
        ? (done.replaced++, replaceOne())
        : delay(2);
    const fetching = (accept) => repeat(() => (done.fetches++, fetchAll(accept)));
    const delays = await heartbeatDelays(url, fleet[0], () =>
      isBusy
        ? Promise.all([repeat(churn), fetching('application/json'), fetching('application/xml')])
        : repeat(() => delay(10)),
    );
    const longestMs = percentile(delays, 1);
    worstMs = Math.max(worstMs, longestMs);
    return { p99Ms: percentile(delays, 0.99), longestMs, replaced: done.replaced, fetches: done.fetches };
  };

  // Together the busy rounds are longer than the half minute after which all lists are rebuilt.
  const contenders = [
    { name: 'Quiet', isBusy: false, seconds: 1 },
    { name: 'With churn, and gzip fetches in JSON and XML', isBusy: true, seconds: 7 },
  ];
  const results = await alternate(contenders, plan.rounds, measure);
  printTable(
    'Heartbeat delay, 10,000 instances',
    { p99Ms: 'p99 ms', longestMs: 'Longest ms', replaced: 'Instances replaced', fetches: 'Full fetches' },
    results,
  );
  printTarget('The longest of any round, in ms', worstMs, 50);
}
