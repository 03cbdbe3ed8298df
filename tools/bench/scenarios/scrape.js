import { setTimeout as delay } from 'node:timers/promises';
import { alternate } from '../lib/compare.js';
import { expectStatus, inParallel, register, send } from '../lib/fleet.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveGateway, serveRegistry, serveUpstream } from '../lib/servers.js';

const SCRAPES = 3;

/** Every service has been called, so each has its route's and its circuit's figures. */
export async function scrape(plan) {
  const count = plan.scaled(2_000);
  const [upstream, registry] = [await serveUpstream(), await serveRegistry()];
  const pathOf = (index) => `/service-${index}/small`;
  await inParallel(count, 8, (index) =>
    register(registry.url, { app: `service-${index}`, id: 'one', port: { number: upstream.port, enabled: true } }),
  );
  const args = ['--rollcall.gateway.disabled-filters=access-log'];
  const { url, adminUrl } = await serveGateway(registry, pathOf(count - 1), args, { pinned: false });
  await inParallel(5 * count, 8, (index) => expectStatus(200, send('GET', url + pathOf(index % count))));

  let worstMs = 0;
  const measure = async () => {
    const startMs = performance.now();
    let [longestMs, figures] = [0, undefined];
    const scraping = (async () => {
      let bytes;
      for (let turn = 0; turn < SCRAPES; turn++) ({ bytes } = await send('GET', `${adminUrl}/actuator/prometheus`));
      figures = { scrapeMs: (performance.now() - startMs) / SCRAPES, megabytes: bytes / 2 ** 20 };
    })();
    const asking = async () => {
      while (!figures) {
        const sentAtMs = performance.now();
        await expectStatus(200, send('GET', url + pathOf(0)));
        longestMs = Math.max(longestMs, performance.now() - sentAtMs);
        await delay(1);
      }
    };
    await Promise.all([scraping, asking()]);
    worstMs = Math.max(worstMs, longestMs);
    return { longestMs, ...figures };
  };
  printTable(
    'Gateway, a scrape of its metrics',
    { longestMs: 'Longest wait of a request, ms', scrapeMs: 'The scrape, ms', megabytes: 'MB' },
    await alternate([{ name: `${count} services` }], plan.rounds, measure),
  );
  printTarget('The longest wait of any round, in ms', worstMs, 50);
}
