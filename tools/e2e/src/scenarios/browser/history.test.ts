import { runRegistry } from '@rollcall/testing/processes';
import { eventually } from '@rollcall/testing/time';
import { edge, overviewOf } from './replies';
import { itInBrowser, PHONE, SUMMARY, visit } from './visit';

const MINUTE_MS = 60_000;
const at = (time: string, day = '02') => Date.parse(`2026-06-${day}T${time}Z`);
const nowMs = at('12:00:30');
const IN_UTC = { timezoneId: 'UTC' };
const MARKUP = '<img src=x onerror=alert(1)>';

const entry = (type: string, atMs: number, text: string, more = {}) => ({
  ...{ id: `${type} ${atMs}`, type, atMs, text, subject: 'ORDERS', app: 'ORDERS', affects: [] },
  ...{ tone: type === 'problem' ? 'bad' : 'info', ...more },
});
const outage = entry('problem', at('11:20:05'), 'failed 100% of its calls', {
  endMs: at('11:21:10'),
  cause: `Tries failed at ${MARKUP}.`,
  affects: ['CART', 'GATEWAY'],
});
const deploy = entry('deploy', at('11:19:40'), 'got version 2');

itInBrowser('never says that all is well while there is a blind spot', async () => {
  const { url } = await runRegistry();
  const stale = { ...edge('GATEWAY', 'ORDERS'), isStale: true as const };
  stale.traffic = { perSecond: 0, calls: 0, outcomes: {}, isPartial: true };
  const edges = [stale, edge('ORDERS', 'STOCK')];
  const replies = { overview: overviewOf(edges) };
  const { page, shows } = await visit(url, {}, replies);
  await shows('Nothing is broken');

  const blindSpots = [{ text: 'The registry has just started.' }, { text: 'STOCK is not heard.', apps: ['STOCK'] }];
  replies.overview = overviewOf(edges, { blindSpots, isSettled: false });
  await shows('STOCK is not heard.', `${SUMMARY}.unsure`);
  await eventually(async () => expect(await page.title()).toBe('Cannot tell whether all is well · Rollcall'));
  replies.overview.problems = [{ kind: 'gone', tone: 'bad', subject: 'GATEWAY', text: 'is gone', affects: [] }];
  await shows('1 problem, and maybe more', SUMMARY);
  await shows('STOCK is not heard.', SUMMARY);

  await page.locator('.node', { hasText: 'ORDERS' }).click();
  await shows('no reports', '[aria-label="Its callers"]');
  await shows('no reports', '#map');
  expect(await page.getByLabel('What the registry cannot see').innerText()).toBe('The registry has just started.');
});

itInBrowser('words a problem that has healed as past', async () => {
  const { url } = await runRegistry();
  const problems = [{ tone: 'warn', subject: 'ORDERS', text: 'failed calls', affects: ['CART'], isOver: true }];
  const { page, shows } = await visit(url, {}, { overview: overviewOf([edge('CART', 'ORDERS')], { problems }) });
  await shows('It affected CART.', SUMMARY);
  expect(await page.locator(`${SUMMARY} h2`).innerText()).toBe('1 problem just ended');
});

itInBrowser('leads from a quiet summary to the timeline, which tells each problem and filters by type', async () => {
  const { url } = await runRegistry();
  const entries = [
    outage,
    deploy,
    entry('problem', at('23:59:00', '01'), 'hung', { endMs: at('00:00:01'), isEndUnknown: true }),
  ];
  const replies = {
    overview: overviewOf([edge('CART', 'ORDERS')], { nowMs }),
    timeline: { nowMs, entries, omitted: 7 },
  };
  const { page, seen, button, shows } = await visit(url, { ...IN_UTC, ...PHONE }, replies);
  await page.getByRole('link', { name: 'The last hour had at least 1 problem, until 11:21:10.' }).click();
  const told = async () => (await page.locator('.entry').allInnerTexts()).map((text) => text.replace(/\s+/g, ' '));
  await shows('got version 2');
  expect(await told()).toEqual([
    `11:20:05 Problem ORDERS failed 100% of its calls Lasted 1 min 5 s, until 11:21:10. Tries failed at ${MARKUP}. Affected: CART, GATEWAY`,
    '11:19:40 Deploy ORDERS got version 2',
    'Jun 1 23:59:00 Problem ORDERS hung Had lasted 1 min 1 s by 00:00:01, when the registry lost sight of it.',
  ]);
  entries.unshift(entry('problem', at('12:00:00'), 'is gone'));
  await shows('Still going, for 30 s so far.');
  expect([seen.faults, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([[], 360]);

  await page.getByLabel('Type of entry').selectOption('Deploys');
  await page.reload();
  await shows('This leaves out 7 older events.');
  expect(await told()).toEqual(['11:19:40 Deploy ORDERS got version 2']);
  await Promise.all([page.waitForRequest(/timeline\?limit=5000/), button('Load them').click()]);
  await Promise.all([page.waitForRequest(/timeline\?app=ORDERS/), page.getByRole('link', { name: 'ORDERS' }).click()]);
});

itInBrowser("charts an app's day so that one bad minute can be found and read, even on a phone", async () => {
  const { url } = await runRegistry();
  const minutes = Array.from({ length: 1_440 }, (_, index) => at('12:01:00', '01') + index * MINUTE_MS)
    .filter((atMs) => atMs !== at('11:21:00'))
    .map((atMs) => ({ atMs, perSecond: 30, errorPercent: atMs === at('11:20:00') ? 100 : 0, p50Ms: 4, p99Ms: 17 }));
  const timeline = { nowMs, entries: [outage, deploy], omitted: 0, minutes };
  const { page, button, shows } = await visit(`${url}/#app=ORDERS`, { ...IN_UTC, ...PHONE }, { timeline });
  const reads = (text: string) =>
    eventually(async () => expect((await page.locator('.reading dd').allInnerTexts()).join(' | ')).toBe(text));
  await reads('12:00 | 30 | 0% | 4 ms | 17 ms');
  await shows('minute so far');
  await shows('Jun 1', '.ticks');
  const errors = page.getByRole('img', { name: 'Errors, from 0 to 100%' });
  const [chart, line] = [await errors.boundingBox(), await errors.locator('.line').boundingBox()];
  expect(line!.height).toBeGreaterThanOrEqual(chart!.height);
  expect(await page.locator('#day *').count()).toBeLessThan(150);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

  await page.getByTitle('ORDERS failed 100% of its calls').hover();
  await reads('11:20 | 30 | 100% | 4 ms | 17 ms');
  await page.getByLabel('Minute to read').press('ArrowRight');
  await reads('11:21 | – | – | – | –');
  await button('Last hour').click();
  await shows('11:15', '.ticks');
  expect([await page.locator('.ticks').innerText(), await page.getByTitle('ORDERS got version 2').count()]).toEqual([
    expect.not.stringContaining('Jun 1'),
    1,
  ]);
});
