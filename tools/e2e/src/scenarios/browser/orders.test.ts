import { defer } from '@rollcall/testing/cleanup';
import { eurekaAt, instance, JSON_HEADERS } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { call } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import type { Page } from 'playwright-core';
import { itInBrowser, PHONE, visit } from './visit';

const ASKING = '.order-dialog';

/** Each instance is given as its app, id, zone and version. */
async function registryWith(instances: string[], args: string[] = []) {
  const { url } = await runRegistry(args);
  const asAdmin = { auth: 'user:secret', headers: JSON_HEADERS };
  const eureka = eurekaAt(url, asAdmin);
  const register = (words: string) => {
    const [app, id, zone, version] = words.split(' ');
    return eureka.register(instance(app, id, { metadata: { ...(zone && { zone }), ...(version && { version }) } }));
  };
  for (const words of instances) await register(words);
  const post = async (path: string, body: object) =>
    expect(
      (await call(`${url}/api/v1/${path}`, { ...asAdmin, method: 'POST', body: JSON.stringify(body) })).status,
    ).toBe(200);
  return {
    url,
    eureka,
    register,
    give: (order: object) => post('orders', { kind: 'drain', isConfirmed: true, ...order }),
    lift: (order: object) => post('orders/lift', { kind: 'drain', ...order }),
    orders: async () => (await call(`${url}/api/v1/orders`, asAdmin)).json.orders,
  };
}

/** The bodies of the orders that the page sends from now on. */
function ordersSentBy(page: Page): object[] {
  const sent: object[] = [];
  page.on('request', (request) => request.method() === 'POST' && sent.push(request.postDataJSON()));
  return sent;
}

const closed = (page: Page) => page.locator(ASKING).waitFor({ state: 'detached' });

itInBrowser('drains a version with one order, lists it with who, when and why, and lifts it there', async () => {
  const { url, register, orders } = await registryWith([
    'orders o1 a 1',
    'orders o2 a 2',
    'orders o3 b 2',
    'orders o4',
  ]);
  const { page, seen, button, shows } = await visit(`${url}/#app=orders`);
  const sent = ordersSentBy(page);
  await button('Drain version 2').click();
  await page.getByLabel('Reason').fill('It leaks memory.');
  await page.keyboard.press('Enter');
  await shows(/By the dashboard at 127.0.0.1, since \d\d:\d\d:\d\d. It leaks memory./, '#orders');
  expect(sent).toMatchObject([{ kind: 'drain', app: 'ORDERS', version: '2', isConfirmed: false }]);
  await register('orders o5 b 2');
  await shows('0 of 3 up', '[aria-label="Versions"]');
  for (const name of ['No version', 'No zone']) {
    const group = page.locator('.group', { hasText: name });
    expect([await group.innerText(), await group.getByRole('button').count()]).toEqual([
      expect.stringContaining('only one by one'),
      0,
    ]);
  }

  await page.getByRole('link', { name: 'All services' }).click();
  await button('Undrain (drain of ORDERS version 2)').press('Enter');
  await shows('Callers will choose 3 instances again', ASKING);
  await button('Confirm undrain').press('Enter');
  await page.locator('#orders').waitFor({ state: 'detached' });
  expect([await orders(), seen.faults]).toEqual([[], []]);
  await eventually(async () => expect(await page.locator('main :focus').count()).toBe(1));
});

itInBrowser('has the registry’s own warning confirmed apart, as only it knows which instances fail', async () => {
  const { url, orders } = await registryWith(['orders o1 a', 'orders o2 b']);
  const traffic = [{ type: 'RollcallServed', name: '', perSecond: 5, outcomes: [['5xx', 50]] }];
  const report = () =>
    call(`${url}/api/v1/reports/orders/o2`, {
      method: 'PUT',
      headers: JSON_HEADERS,
      body: JSON.stringify({ traffic }),
    });
  expect((await report()).status).toBe(204);
  const timer = setInterval(() => report().catch(() => undefined), 1_000);
  defer(() => clearInterval(timer));
  const { page, button, shows } = await visit(`${url}/#app=orders`);
  const sent = ordersSentBy(page);
  await button('Drain zone a').press('Enter');
  await shows('That leaves 1 up.');
  await button('Confirm drain').press('Enter');
  await shows('That would leave ORDERS with no working instance, as o2 is failing.', ASKING);
  await page.keyboard.press('Enter');
  await closed(page);

  await button('Drain zone a').click();
  await page.getByLabel('Reason').fill('Power cut');
  await button('Confirm drain').click();
  await button('Drain anyway').waitFor();
  expect(await orders()).toEqual([]);
  await button('Drain anyway').click();
  await closed(page);
  expect(await orders()).toMatchObject([{ zone: 'a', why: 'Power cut' }]);
  expect(sent).toMatchObject([{ isConfirmed: false }, { isConfirmed: false }, { isConfirmed: true }]);
});

itInBrowser('takes no double click or double tap for a confirmation, wherever its second half lands', async () => {
  const { url, orders } = await registryWith(['orders o1 a']);
  const { page, button } = await visit(`${url}/#app=orders`, PHONE);
  const sent = ordersSentBy(page);
  // A slow double click, whose second half finds the button ready under the pointer.
  const secondHalfOn = async (name: string) => {
    await button(name).hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
  };
  await button('Drain zone a').dblclick();
  await secondHalfOn('Confirm drain');
  await button('Cancel').click();
  expect(sent).toEqual([]);

  // A tap that is not counted as a second. The page's animations stand still, so it always comes at once.
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('Animation.setPlaybackRate', { playbackRate: 0 });
  await button('Drain zone a').click();
  await button('Confirm drain').click({ force: true });
  await devtools.send('Animation.setPlaybackRate', { playbackRate: 1 });
  await page.getByLabel('Reason').fill('Still asking');
  expect(sent).toEqual([]);

  await button('Confirm drain').click();
  await secondHalfOn('Drain anyway');
  await button('Cancel').click();
  expect([sent.length, await orders()]).toEqual([1, []]);
});

itInBrowser('keeps Confirm in view on a phone, upright or on its side, however long the words', async () => {
  const id = 'a-very-long-name-'.repeat(25);
  const { url } = await registryWith([`orders ${id}`]);
  const { page, button } = await visit(`${url}/#app=orders&instance=${id}`, PHONE);
  await button('Drain').click();
  for (const name of ['Confirm drain', 'Drain anyway']) {
    for (const viewport of [{ width: 700, height: 320 }, PHONE.viewport]) {
      await page.setViewportSize(viewport);
      const [box, dialog] = [await button(name).boundingBox(), await page.locator(ASKING).boundingBox()];
      expect(Math.min(box.x, box.y)).toBeGreaterThan(0);
      expect(box.x + box.width).toBeLessThan(viewport.width);
      expect(box.y + box.height).toBeLessThan(Math.min(viewport.height, dialog.y + dialog.height));
    }
    await button(name).click();
  }
  await closed(page);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
});

itInBrowser('calls an order whose answer never came unknown, and only one that was refused refused', async () => {
  const { url, eureka, orders } = await registryWith(['orders o1 a', 'orders o2 b', 'mail m1 a']);
  const { page, button, shows } = await visit(`${url}/#app=orders`);
  await page.route('**/api/v1/orders', (route) => route.fulfill({ status: 504 }), { times: 1 });
  await button('Drain zone a').click();
  await button('Confirm drain').click();
  await shows('The outcome is unknown. The answer was 504.', ASKING);
  await shows('does not list this order as in force', ASKING);

  // The registry takes it, and the answer is held up for good.
  const taken = deferred<unknown>();
  await page.route('**/api/v1/orders', (route) => route.fetch().then(taken.resolve), { times: 1 });
  await button('Send again').click();
  await taken.promise;
  await page.keyboard.press('Escape');
  await shows('The outcome is unknown. The registry did not answer.', ASKING);
  await shows('now lists this order as in force', ASKING);
  expect(await page.locator(ASKING).innerText()).not.toMatch(/fail|refus/i);
  await button('Send again').click();
  await closed(page);
  expect(await orders()).toMatchObject([{ zone: 'a' }]);

  await page.goto(`${url}/#app=mail&instance=m1`);
  await button('Drain').click();
  await eureka.send('DELETE', 'apps/mail/m1');
  await button('Confirm drain').click();
  await shows(/It was refused. No instance of .MAIL. is registered./, ASKING);
});

itInBrowser('says which orders still hold an instance that is undrained, and removes a plain override', async () => {
  const { url, eureka, give, lift } = await registryWith(['orders o1 a 1', 'orders o2 b 2']);
  await eureka.send('PUT', 'apps/orders/o1/status?value=OUT_OF_SERVICE');
  await give({ zone: 'A', by: 'ann' });
  await give({ app: 'orders', id: 'o1', by: 'bob' });
  const { page, button, shows } = await visit(`${url}/#app=orders&instance=o1`);
  await shows('Drain of every app in zone A', 'dialog');
  await shows('Drain of instance o1 of ORDERS', 'dialog');
  await button('Undrain').click();
  await shows('Callers will still avoid this instance, because of the drain of every app in zone A (by ann', ASKING);
  expect(await page.locator(ASKING).innerText()).not.toContain('again');
  await button('Confirm undrain').click();
  await shows(/The drain of every app in zone A, by ann at .*, still holds./, ASKING);
  await page.keyboard.press('Escape');

  // Someone else is quicker.
  await page.locator('dialog').getByLabel('Undrain (drain of every app in zone A)').click();
  await lift({ zone: 'a' });
  await button('Confirm undrain').click();
  await shows('It was no longer in force.', ASKING);
  await page.keyboard.press('Escape');
  await shows(/^Up$/, 'dialog');

  await eureka.send('PUT', 'apps/orders/o1/status?value=OUT_OF_SERVICE');
  await button('Undrain').click();
  await shows('Callers will choose this instance again, if up.', ASKING);
  await button('Confirm undrain').click();
  await closed(page);
  await shows(/^Up$/, 'dialog');
});

itInBrowser('lets only an admin drain a zone of the fleet, and a token lift only the orders of its app', async () => {
  const token = Object.entries({ token: 'mine', role: 'write', app: 'orders', name: 'deployer' });
  const { url, give, orders } = await registryWith(
    ['orders o1 a 1', 'orders o2 b 2', 'mail m1 A', 'mail m2 b', 'stock s1 b'],
    [
      '--spring.security.user.password=secret',
      ...token.map((pair) => `--rollcall.security.tokens[0].${pair.join('=')}`),
    ],
  );
  const admin = await visit(url, { httpCredentials: { username: 'user', password: 'secret' } });
  await admin.button('Drain zone b of every app').click();
  await admin.shows('3 instances of 3 apps. No instance of STOCK would be left up.');
  await admin.button('Cancel').click();
  await admin.button(/^Drain zone a of every app/i).click();
  await admin.shows('2 instances of 2 apps. That leaves 2 up.');
  await admin.button('Confirm drain').click();
  await admin.shows('By user,', '#orders');
  await give({ app: 'mail', id: 'm1' });
  await give({ kind: 'split', app: 'orders', shares: [{ version: '1', percent: 0 }] });

  const { page, button, shows } = await visit(url, { httpCredentials: { username: 'token', password: 'mine' } });
  const clear = button('Clear (split of ORDERS (1=0%))');
  await clear.waitFor();
  expect([await page.locator('.order').count(), await page.locator('.order button, .group button').count()]).toEqual([
    3, 1,
  ]);
  await page.goto(`${url}/#app=orders`);
  await shows('Versions');
  expect(await page.locator('.order b').allInnerTexts()).toEqual([
    'Split of ORDERS (1=0%)',
    expect.stringMatching(/^Drain of every app in zone a$/i),
  ]);
  await clear.click();
  await shows('also one that has no share now', ASKING);
  await button('Confirm clear').click();
  await shows('By deployer.', '#timeline');
  expect(await orders()).toMatchObject([{ kind: 'drain' }, { kind: 'drain' }]);
});
