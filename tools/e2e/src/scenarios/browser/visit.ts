import { launchChromium } from '@rollcall/testing/chromium';
import { defer } from '@rollcall/testing/cleanup';
import { itWith } from '@rollcall/testing/processes';
import type { Browser } from 'playwright-core';

export const itInBrowser = itWith('chromium');
let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

export async function visit(url: string, options = {}) {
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
  const response = await page.goto(url);
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });
  const shows = (text: string | RegExp, where = 'body') => page.locator(where).getByText(text).first().waitFor();
  return { page, seen, response: response!, button, shows };
}
