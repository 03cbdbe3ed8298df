import { setTimeout as delay } from 'node:timers/promises';
import { alternate } from '../lib/compare.js';
import { expectStatus, register, send } from '../lib/fleet.js';
import { scratchFile } from '../lib/processes.js';
import { printTable, printTarget } from '../lib/report.js';
import { serveGateway, serveRegistry, serveUpstream } from '../lib/servers.js';

const READY = '/route-0/small';
/** Long enough for what follows the switch to the new routes. */
const AFTERMATH_MS = 1_000;

/** The last route is named after the edition, which shows when an edit has been taken. */
function writeRoutes(count, edition) {
  const routes = Array.from({ length: count }, (_, index) => {
    const path = index === count - 1 ? `edition-${edition}` : `route-${index}`;
    return `  - { <<: *shared, id: r${index}, predicates: ['Path=/${path}/**'] }`;
  });
  const shared = "shared: &shared { uri: 'lb://service', filters: ['StripPrefix=1', 'AddRequestHeader=X-Front, a'] }";
  return scratchFile(`reload-${count}.yml`, [shared, 'spring.cloud.gateway.routes:', ...routes].join('\n'));
}

export async function reload(plan) {
  const upstream = await serveUpstream();
  const registry = await serveRegistry();
  await register(registry.url, { app: 'service', id: 'one', port: { number: upstream.port, enabled: true } });
  const contenders = [];
  for (const count of plan.isSmoke ? [20] : [20, 200, 500, 2_000]) {
    const args = [`--config=${writeRoutes(count, 0)}`, '--rollcall.gateway.disabled-filters=access-log'];
    const { url } = await serveGateway(registry, READY, args, { pinned: false });
    contenders.push({ name: `${count} routes`, count, url });
  }

  let edition = 0;
  const measure = async ({ count, url }) => {
    writeRoutes(count, ++edition);
    const editedAtMs = performance.now();
    let takenMs;
    let longestMs = 0;
    const timed = async (path) => {
      const sentAtMs = performance.now();
      const reply = await send('GET', url + path);
      longestMs = Math.max(longestMs, performance.now() - sentAtMs);
      return reply;
    };
    while (performance.now() - editedAtMs < (takenMs ?? 30_000) + AFTERMATH_MS) {
      await expectStatus(200, timed(READY));
      if ((await timed(`/edition-${edition}/small`)).status === 200) takenMs ??= performance.now() - editedAtMs;
      await delay(1);
    }
    return { longestMs, takenMs, errors: takenMs === undefined ? 1 : 0 };
  };
  const results = await alternate(contenders, plan.rounds, measure);
  printTable('An edit to the routes', { longestMs: 'Longest wait, ms', takenMs: 'In force after, ms' }, results);
  for (const { name, longestMs } of results) printTarget(`The longest wait with ${name}, in ms`, longestMs, 100);
}
