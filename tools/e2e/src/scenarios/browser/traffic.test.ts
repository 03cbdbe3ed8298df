import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, instance } from '@rollcall/testing/fixtures';
import { finished, node, programFile, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, freePort } from '@rollcall/testing/sockets';
import { itInBrowser, SUMMARY, visit } from './visit';

jest.setTimeout(120_000);

itInBrowser('names five kinds of fault in the summary, and has their causes at hand', async () => {
  const [own, other] = [await freePort(), await freePort()];
  const [{ url }, peer] = await Promise.all([
    runRegistry([`--port=${own}`, `--peer=127.0.0.1:${other}`]),
    runRegistry([`--port=${other}`, `--peer=127.0.0.1:${own}`]),
  ]);
  const service = (name: string, illness: string, ...callee: string[]) =>
    node([programFile('sickly-service.mjs'), name, illness, url, ...callee]);
  const sickly = [service('payments', 'errors'), service('accounts', 'unhealthy'), service('search', 'slow')];
  const [frozen] = [service('catalog', 'none'), service('catalog', 'none'), service('orders', 'none', 'payments')];
  const gateway = await runGateway(url, ['--workers=2']);
  const { page, seen, shows } = await visit(url);
  const hit = (name: string) => call(`${gateway.url}/${name}/x`).catch(() => undefined);
  const timers = [
    setInterval(() => ['payments', 'orders', 'catalog'].forEach(hit), 100),
    setInterval(hit, 20, 'search'),
  ];
  defer(() => timers.forEach(clearInterval));
  for (const edge of ['GATEWAY to CATALOG', 'GATEWAY to SEARCH', 'ORDERS to PAYMENTS']) await shows(edge, '#map');
  await page.locator('.node', { hasText: 'CATALOG' }).getByText('2 of 2 up').waitFor();
  await page.locator('.app', { hasText: 'ACCOUNTS' }).getByText('1 up').waitFor();

  for (const { child } of sickly) child.kill('SIGUSR2');
  for (const { child } of [frozen, peer]) child.kill('SIGSTOP');
  const problems = [
    /PAYMENTS (answers|fails) \d+% of its calls/,
    'ACCOUNTS has no instance up',
    'as the health check database fails',
    'CATALOG has 1 instance that hangs',
    'SEARCH is overloaded',
    `The peer http://127.0.0.1:${other}/eureka/ cannot be reached`,
  ];
  await page.addLocatorHandler(page.locator(`${SUMMARY} .more`), (more) => more.click());
  for (const problem of problems) await shows(problem, SUMMARY);
  await page.locator('.edge-label.bad', { hasText: 'ORDERS to PAYMENTS' }).waitFor();
  await page.getByLabel('Search the circuits').fill('gateway payments');
  await shows('5xx, which this circuit lets pass', '#circuits');
  await page.getByLabel('Search the circuits').fill('state=open');
  await shows('payments#find', '#circuits');
  expect(await page.locator('body').innerText()).not.toContain('db.secret');

  await page.getByText('CATALOG has 1 instance').click();
  await shows(/GATEWAY .* has set it aside, as .* ago/, 'dialog');
  await page.goto(`${url}/#app=search`);
  await shows('refused for overload', '[aria-label="Its callers"]');
  await page.goto(`${url}/#app=gateway`);
  await shows('Path=/orders/**', '[aria-label="Routes"]');
  expect(seen.faults).toEqual([]);
  const { code, stdout } = await finished('status', '--registry', url);
  expect([code, stdout]).toEqual([6, expect.stringContaining('- ACCOUNTS has no instance up.')]);
});

itInBrowser('shows the failing path among 100 services, and keeps their names text', async () => {
  const { url } = await runRegistry();
  const hostile = '<img src=x onerror=alert(1)>.__proto__';
  const callsTo = (name: string, outcome = '2xx') => ({
    type: 'RollcallCalls',
    name,
    perSecond: 5,
    outcomes: [[outcome, 50]],
  });
  const names = Array.from({ length: 100 }, (_, index) => `s${index}`);
  const reports = {
    s0: [...names.slice(2, 60).map((name) => callsTo(name)), callsTo('s1', '5xx')],
    s1: [...names.slice(61).map((name) => callsTo(name)), callsTo('s60', '5xx'), callsTo('s1')],
    s60: [callsTo(hostile, 'timeout')],
  };
  for (const name of names) await eurekaAt(url).register(instance(name, name));
  for (const [name, traffic] of Object.entries(reports)) {
    const report = {
      method: 'PUT',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ traffic }),
    };
    const send = () => call(`${url}/api/v1/reports/${name}/${name}`, report);
    expect((await send()).status).toBe(204);
    const timer = setInterval(() => send().catch(() => undefined), 1_000);
    defer(() => clearInterval(timer));
  }
  const { page, seen, shows } = await visit(url, { viewport: { width: 360, height: 700 } });
  const nodes = () => page.locator('.node bdi').allInnerTexts();
  await shows(`This is ${hostile} and its neighbours, of 101 services`);
  expect(await nodes()).toEqual(['S0', 'S1', 'S60', hostile]);
  await page.getByLabel('Service to focus on').selectOption('S1');
  await shows('Its page lists 35 more');
  expect((await nodes()).length).toBeLessThan(12);
  await page.locator('.node.focus').press('Enter');
  await shows('S60', '[aria-label="What it calls"]');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  expect([seen.faults, await page.locator('img:not([src="icon.svg"])').count()]).toEqual([[], 0]);
});
