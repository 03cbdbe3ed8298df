import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { finished, rollcall, runGateway, runRegistry } from '@rollcall/testing/processes';
import { call, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { itInBrowser, PHONE, SUMMARY, visit } from './visit';

jest.setTimeout(120_000);

itInBrowser('shows a release as it runs, takes it back, and names a small version that fails', async () => {
  const { url } = await runRegistry();
  const canary = { isFailing: false, calls: 0 };
  for (const version of ['1.0.0', '1.0.0', '2.0.0']) {
    const { port } = await serve((_request, response) => {
      if (version === '2.0.0' && canary.isFailing && ++canary.calls % 4 === 0) response.statusCode = 500;
      response.end();
    });
    const lease = { renewalIntervalSecs: 300, durationSecs: 900 };
    await eurekaAt(url).register(instanceAt('orders', port, { metadata: { version }, lease }));
  }
  const gateway = await runGateway(url);
  const timer = setInterval(() => call(`${gateway.url}/orders/x`).catch(() => undefined), 10);
  defer(() => clearInterval(timer));
  const { page, seen, button, shows } = await visit(url, PHONE);
  const figuresOf = (version: string, expected: RegExp) =>
    eventually(async () => {
      const figures = page.locator('.group', { hasText: version }).locator('dd');
      expect((await figures.allInnerTexts()).join(' | ')).toMatch(expected);
    });

  const release = rollcall(['release', 'orders', '2.0.0', '--steps=25,50', '--why=New prices', '--registry', url]);
  await page.getByRole('link', { name: 'Release of ORDERS 2.0.0 at 25%' }).click();
  await shows(/It has failed .* and the old/, '#orders');
  await shows('New prices', '#orders');
  expect(await page.getByRole('progressbar').getAttribute('value')).toBe('25');
  await figuresOf('2.0.0', /^25% \| [\d.]+% \| (≥ )?[\d.]+ \| 0% \| [\d.]+ ms \| [\d.]+ m?s$/);
  await figuresOf('1.0.0', /^75% \| /);
  await page.locator('#day').getByTitle('ORDERS 2.0.0 was released to 25%').waitFor();
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);

  await button(/^Take back/).click();
  await button('Confirm take back').click();
  expect([await release.exited, release.stdout]).toEqual([6, expect.stringContaining('ended by the dashboard')]);
  await shows('was taken back at 25%', '#timeline');
  await page.locator('#day').getByTitle('was taken back at 25%').waitFor();
  await page.locator('.group', { hasText: '2.0.0' }).getByText('Stands by').waitFor();
  expect(await page.locator('.tag').allInnerTexts()).toEqual(['stands by']);
  await button(/stands by/).click();
  await shows('It stands by', 'dialog');
  await button('Close').click();

  canary.isFailing = true;
  expect((await finished('split', 'orders', '2.0.0=3', '--registry', url)).code).toBe(0);
  await page.getByRole('link', { name: 'All services' }).click();
  await page
    .locator(SUMMARY)
    .getByRole('link', { name: /2\.0\.0 .*\d% of its calls/ })
    .click();
  await page.locator('.group', { hasText: '2.0.0' }).getByText('Fails calls').waitFor();
  await figuresOf('1.0.0', /^97% \| [^|]+ \| [^|]+ \| 0% /);
  expect(seen.faults).toEqual([]);
});
