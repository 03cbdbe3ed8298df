import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { launchChromium } from './chromium';
import { defer } from './cleanup';
import { folderWith } from './files';
import { examplesIn, inWorkspace } from './manual';
import { node, rollcall, ROOT, runRegistry } from './processes';
import { SESSION_KEY } from './sign-in';
import { call } from './sockets';
import { eventually } from './time';

/**
 * Runs the files of the guide to a front door as they are printed, and goes through it in Chromium as both its users.
 * The provider knows the client `shop` at that port, and its access tokens last that long.
 */
export async function followGuide(issuer: string, port: number, tokenSecs: number): Promise<void> {
  const registry = await runRegistry();
  const printed = (language: string): string =>
    examplesIn('docs/guides/front-door.md', language)[0]
      .code.replaceAll('https://id.example.com/realms/shop', issuer)
      .replaceAll('http://127.0.0.1:8761', registry.url);
  const cwd = folderWith({
    'orders.mjs': inWorkspace(printed('ts')),
    'static/index.html': printed('html'),
    'application.yml': printed('yaml'),
  });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  const orders = await node(['orders.mjs'], { cwd }).listening('orders');
  await eventually(async () => expect((await call(`${registry.url}/eureka/apps/orders`)).text).toContain('UP'));
  const launch = () =>
    rollcall(['gateway', '--config', 'application.yml', `--port=${port}`, '--admin-port=0'], {
      cwd,
      env: { CLIENT_SECRET: 'shop-secret', SESSION_KEY },
    });
  const first = launch();
  const url = await first.listening('gateway');

  const browser = await launchChromium();
  defer(() => browser.close());
  const context = await browser.newContext();
  const page = await context.newPage();
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const shows = (text: string) => page.getByText(text).first().waitFor();
  const signIn = async (user: string) => {
    await page.goto(`${url}/cart/7?a=1`);
    await page.locator('[name=username]').fill(user);
    await page.locator('[name=password]').fill('password');
    await press('Sign In');
    await shows(`Hello, ${user}`);
    expect(page.url()).toBe(`${url}/cart/7?a=1`);
  };
  const session = async () => (await context.cookies(url)).find(({ name }) => name === 'rollcall-session')?.value;

  await signIn('ann');
  await press('My orders');
  await shows('A book for ann');
  await press('Sales');
  await shows('Only for admins');
  expect([
    await page.evaluate('document.cookie.includes("rollcall")'),
    (await call(`${orders}/orders`)).status,
  ]).toEqual([false, 401]);

  const outlastToken = async () => {
    const [before, endsAtMs] = [await session(), Date.now() + 1_000 * tokenSecs];
    await eventually(() => expect(Date.now()).toBeGreaterThan(endsAtMs));
    const statuses = await page.evaluate(
      "Promise.all(Array.from({ length: 20 }, async (_, index) => (await fetch('/api/orders?' + index)).status))",
    );
    expect([statuses, await session()]).toEqual([Array(20).fill(200), expect.not.stringContaining(before!)]);
  };
  await outlastToken();
  await first.stop();
  await launch().listening('gateway');
  await outlastToken();

  await press('Sign out');
  await page.waitForURL(`${issuer}/**`);
  if (!issuer.includes('/realms/')) await press('Logout');
  await shows('You are logged out');
  expect(await session()).toBeUndefined();
  // The provider asks again, so its own session has ended too.
  await signIn('boss');
  await press('Sales');
  await shows('{"total":42}');
}
