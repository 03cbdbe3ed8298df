import { defer } from '@rollcall/testing/cleanup';
import { folderWith } from '@rollcall/testing/files';
import { node, type Program, programFile, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { itInBrowser, SUMMARY, visit } from './visit';

jest.setTimeout(180_000);

/** With shop, orders and payments, these make 40 services. The gateway calls each front, which calls a back and stock. */
const FRONTS = Array.from({ length: 18 }, (_, index) => `front-${index}`);
const OTHERS = ['stock', ...FRONTS.flatMap((front, index) => [`${front}:back-${index},stock`, `back-${index}`])];

async function runServices(registry: string, version: string, ...chains: string[]) {
  const program = node([programFile('chained-services.mjs'), registry, version, ...chains]);
  await program.until(() => expect(program.stdout).toMatch(/^started$/m));
  return program;
}

/** Waits until each service answers through the gateway, and then calls them in turn until the test ends. */
async function keepCalling(gateway: string, names: string[], everyMs: number) {
  for (const name of names) await eventually(async () => expect((await call(`${gateway}/${name}/`)).status).toBe(200));
  let turn = 0;
  const tally = { failed: 0 };
  const timer = setInterval(async () => {
    const reply = await call(`${gateway}/${names[turn++ % names.length]}/`).catch(() => undefined);
    if (reply?.status !== 200) tally.failed++;
  }, everyMs);
  defer(() => clearInterval(timer));
  return tally;
}

function problemsIn({ logs }: Program, message: string): string[] {
  return logs.filter(({ msg }) => msg === message).map(({ problem }) => problem);
}

itInBrowser('explains an outage among 40 services that nobody watched, after a restart of the registry', async () => {
  const [port, options] = [`--port=${await freePort()}`, { env: { XDG_STATE_HOME: folderWith() } }];
  const first = await runRegistry([port], options);
  const { url } = first;
  const [gateway, old] = await Promise.all([
    runGateway(url),
    runServices(url, '1', 'payments'),
    runServices(url, '1', 'shop:orders', 'orders:payments,stock', ...OTHERS),
  ]);
  await keepCalling(gateway.url, FRONTS, 50);
  const shop = await keepCalling(gateway.url, ['shop'], 100);

  const payments = await runServices(url, '2', 'payments');
  await old.stop();
  const brokenAtMs = Date.now();
  payments.child.kill('SIGUSR2');
  await eventually(() => expect(shop.failed).toBeGreaterThan(100), 60_000);
  expect(problemsIn(first, 'Problem began').join()).toMatch(/PAYMENTS (answers|fails)/);
  const mendedAtMs = Date.now();
  payments.child.kill('SIGUSR2');
  await first.until(
    () => expect(problemsIn(first, 'Problem ended')).toHaveLength(problemsIn(first, 'Problem began').length),
    60_000,
  );
  const endedAtMs = Date.now();
  await first.stop();
  await runRegistry([port], options);

  const { page, seen, shows } = await visit(url, { timezoneId: 'UTC' });
  page.setDefaultTimeout(60_000);
  await shows('Nothing is broken', SUMMARY);
  expect(await page.locator(`${SUMMARY} dd`).first().innerText()).toBe('41');
  await page.getByRole('link', { name: /^The last hour had \d+ problems/ }).click();
  const outage = page.locator('.entry.bad', { hasText: /PAYMENTS (answered|failed) \d+% of its calls/ });
  const told = await outage.innerText();
  expect(told).toMatch(/got a 5xx reply/);
  expect(await outage.getByRole('link').allInnerTexts()).toEqual(['PAYMENTS', 'ORDERS', 'SHOP', 'GATEWAY']);
  const startMs = Date.parse((await outage.locator('time').getAttribute('datetime'))!);
  const lastedMs = 1_000 * Number(/Lasted (\d+) s, until .*\d\d:\d\d:\d\d\./.exec(told)![1]);
  expect(told).toContain(new Date(startMs).toISOString().slice(11, 19));
  const times = [brokenAtMs, startMs, mendedAtMs, startMs + lastedMs + 1_000, endedAtMs];
  expect(times).toEqual(times.toSorted((a, b) => a - b));
  const story = (await page.locator('.entry').allInnerTexts()).reverse().join('\n');
  expect(story).toMatch(/PAYMENTS got version 2.*PAYMENTS (answered|failed).*The registry started again/s);
  expect(story).toMatch(/Its own calls to PAYMENTS failed/);
  expect(story).not.toMatch(/Still going|Problem\s+(FRONT|BACK|STOCK)/);

  await outage.getByRole('link', { name: 'PAYMENTS' }).click();
  await page.getByTitle('PAYMENTS got version 2').waitFor();
  // At the right of its mark, as the outage may have begun on the edge of a minute.
  await page.getByTitle(/PAYMENTS (answered|failed)/).hover({ position: { x: 11, y: 9 } });
  await eventually(async () => expect(await page.locator('.reading dd').nth(2).innerText()).toMatch(/^(?!0%)[\d.]+%$/));
  expect((await page.locator('.plot .failing .fill').boundingBox())!.height).toBeGreaterThan(10);
  expect(seen.faults).toEqual([]);
});

/** Opens the page on a gateway that is calling a service. */
async function watchGateway(args: string[] = []) {
  const { url } = await runRegistry();
  const [gateway] = await Promise.all([runGateway(url, args), runServices(url, '1', 'orders')]);
  await keepCalling(gateway.url, ['orders'], 200);
  const { shows } = await visit(url);
  const showsCalls = () => shows(/GATEWAY to ORDERS:.* 0% errors/, '#map');
  const showsInRed = async (problem: string) => {
    await shows(problem, `${SUMMARY}.bad`);
    await shows('GATEWAY', '.node.bad');
    await shows('GATEWAY to ORDERS: no reports', '#map');
  };
  await showsCalls();
  return { gateway, shows, showsCalls, showsInRed };
}

itInBrowser('shows the only gateway in red while it hangs, and keeps it on the map', async () => {
  const { gateway, shows, showsCalls, showsInRed } = await watchGateway();
  gateway.child.kill('SIGSTOP');
  await showsInRed('GATEWAY has 1 instance that hangs');
  gateway.child.kill('SIGCONT');
  await showsCalls();
  await shows('Nothing is broken', SUMMARY);
});

itInBrowser('shows the only gateway in red when it has died, and keeps it on the map after its lease', async () => {
  const lease = ['renewal-interval-in-seconds=1', 'expiration-duration-in-seconds=5'];
  const { gateway, shows, showsInRed } = await watchGateway(lease.map((each) => `--eureka.instance.lease-${each}`));
  await gateway.stop('SIGKILL');
  await showsInRed('GATEWAY is gone');
  await shows('no instance', '.node.bad');
});
