import { launchChromium } from '@rollcall/testing/chromium';
import { defer } from '@rollcall/testing/cleanup';
import { itWith } from '@rollcall/testing/processes';
import type { Browser } from 'playwright-core';

export const itInBrowser = itWith('chromium');
export const SUMMARY = '[aria-label="Summary"]';
export const PHONE = { viewport: { width: 360, height: 700 } };
let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** `replies` stand in for the registry's, by their path under `api/v1`, and may be changed later. */
export async function visit(url: string, options = {}, replies: Record<string, object> = {}) {
  browser ??= launchChromium();
  const context = await (await browser).newContext(options);
  defer(() => context.close());
  const page = await context.newPage();
  const seen = { faults: [] as string[], requests: [] as string[], loads: 0 };
  page.on('pageerror', (error) => seen.faults.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && seen.faults.push(message.text()),
  );
  page.on('dialog', (dialog) => (seen.faults.push('a script opened a dialog'), dialog.dismiss()));
  page.on('request', (request) => seen.requests.push(request.url()));
  page.on('load', () => seen.loads++);
  for (const name of Object.keys(replies)) {
    await page.route(`**/api/v1/${name}*`, (route) => route.fulfill({ json: replies[name] }));
  }
  const response = await page.goto(url);
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
  const shows = (text: string | RegExp, where = 'body') => page.locator(where).getByText(text).first().waitFor();
  return { page, seen, response: response!, button, shows };
}
