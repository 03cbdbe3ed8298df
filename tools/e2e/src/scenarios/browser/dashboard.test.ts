import { eurekaAt, instance, JSON_HEADERS } from '@rollcall/testing/fixtures';
import { runRegistry } from '@rollcall/testing/processes';
import { call, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { itInBrowser, visit } from './visit';

itInBrowser('shows an instance without a reload, and drains and undrains it by keyboard, after asking', async () => {
  const { url } = await runRegistry();
  const eureka = eurekaAt(url);
  const { page, seen, response, button, shows } = await visit(url);
  await shows(`--registry ${url}/eureka/`);
  await eureka.register(instance('orders', 'o1', { metadata: { zone: 'eu-1', version: '2.4' } }));
  await shows('Nothing is broken');

  await button(/o1/).press('Enter');
  await shows('2.4', 'dialog');
  await shows(/^\d+ s ago$/, 'dialog');
  await button('Drain').press('Enter');
  await shows('No instance of the app would be left up');
  expect(await eureka.instancesOf('orders')).toMatchObject([{ status: 'UP' }]);
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await shows('That would leave ORDERS with no working instance.');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await shows('ORDERS has no instance up');
  expect(await eureka.instancesOf('orders')).toMatchObject([{ overriddenStatus: 'OUT_OF_SERVICE' }]);
  await button('Undrain').click();
  await button('Confirm undrain').click();
  await shows('Nothing is broken');
  await page.keyboard.press('Escape');
  await eureka.send('DELETE', 'apps/orders/o1');
  await shows('Signed off', '#registry li');

  expect(seen).toMatchObject({ faults: [], loads: 1 });
  expect(seen.requests.filter((each) => !each.startsWith(`${url}/`))).toEqual([]);
  expect(response.headers()['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
});

itInBrowser('drains a zone, warns before the last version goes, and has an address for every view', async () => {
  const { url } = await runRegistry();
  const eureka = eurekaAt(url);
  for (const [id, zone, version, status] of [
    ['a1', 'a', '1', 'UP'],
    ['a2', 'a', '12', 'UP'],
    ['b1', 'b', '1', 'UP'],
    ['b2', 'b', '12', 'DOWN'],
  ])
    await eureka.register(instance('orders', id, { status, metadata: { zone, version } }));
  const drained = async () =>
    (await eureka.instancesOf('orders'))
      .filter(({ status }) => status === 'OUT_OF_SERVICE')
      .map(({ instanceId }) => instanceId)
      .sort();
  const { page, button, shows } = await visit(`${url}/#q=status%3DDOWN`);
  await shows('1 instance found');
  await page.getByRole('searchbox').fill('version=1');
  await shows('2 instances found');
  await button(/b1/).click();
  expect(page.url()).toBe(`${url}/#q=version%3D1&instance=b1&of=ORDERS`);
  await page.reload();
  await page.locator('dialog').getByRole('link', { name: 'ORDERS' }).press('Enter');

  await button('Drain zone a').press('Enter');
  await shows('Callers will stop choosing 2 instances. That leaves 1 up.');
  await button('Confirm drain').press('Enter');
  await eventually(async () => expect(await drained()).toEqual(['a1', 'a2']));
  await button('Undrain zone a').waitFor();
  await button('Drain version 1').click();
  await shows('No instance of the app would be left up');
  await button('Cancel').click();
  await button('Undrain zone a').click();
  await button('Confirm undrain').click();
  await eventually(async () => expect(await drained()).toEqual([]));
  await page.goBack();
  await shows('b1', 'dialog');
});

itInBrowser('leaves markup in an app name, an id and metadata inert, and links only to http', async () => {
  const { url } = await runRegistry();
  const markup = (name: string) => `"><img src=x onerror=alert(1)><script>alert(2)</script><a href=//x>${name}/?#%`;
  const metadata = { [markup('key')]: markup('value'), zone: markup('zone') };
  const links = {
    homePageUrl: 'javascript:alert(3)',
    statusPageUrl: 'data:text/html,x',
    healthCheckUrl: 'http://127.0.0.1:1/health',
  };
  await eurekaAt(url).register(instance(markup('app'), markup('id'), { status: 'DOWN', metadata, ...links }));
  const { page, seen, button, shows } = await visit(url);
  await page.locator('.member').click();
  for (const text of [markup('app').toUpperCase(), markup('id'), markup('key'), markup('value'), links.homePageUrl])
    await shows(text, 'dialog');
  await button('Drain').click();
  await page.getByLabel('Reason').fill(markup('why'));
  await button('Confirm drain').click();
  for (const text of [markup('id'), markup('why')]) await shows(text, '#orders');
  await shows('Out of service', '#registry');
  expect(await page.locator('body script, img:not([src="icon.svg"])').count()).toBe(0);
  expect(
    await page.locator('a:not([href^="#"])').evaluateAll((all) => all.map((link) => link.getAttribute('href'))),
  ).toEqual([links.healthCheckUrl]);
  expect(seen.faults).toEqual([]);
});

itInBrowser('says when it has lost the registry, and catches up with the next one', async () => {
  const port = `--port=${await freePort()}`;
  const first = await runRegistry([port]);
  await eurekaAt(first.url).register(instance('orders', 'o1'));
  const { page, shows } = await visit(first.url);
  await shows('o1', '#fleet');
  await first.stop('SIGKILL');
  await shows('The connection to the registry is lost');
  await eurekaAt((await runRegistry([port])).url).register(instance('billing', 'b1'));
  await shows('b1', '#fleet');
  await shows('Live', 'header');
  expect(await page.locator('#fleet').innerText()).not.toContain('o1');
});

itInBrowser('explains a hold on evictions, and shows a peer that is down', async () => {
  const { url } = await runRegistry([
    `--peer=127.0.0.1:${await freePort()}`,
    '--rollcall.registry.replication.start-timeout=0',
  ]);
  const lease = { renewalIntervalSecs: 1, durationSecs: 2 };
  await Promise.all([1, 2, 3, 4, 5].map((index) => eurekaAt(url).register(instance('orders', `o${index}`, { lease }))));
  const { shows } = await visit(url);
  await shows(/5 instances fell silent together.* at the latest \(in 15 min\)/);
  await shows(/Last error.*ECONNREFUSED/);
});

itInBrowser('stays small with 10,000 instances, puts the unhealthy first, searches, and fits a phone', async () => {
  const { url } = await runRegistry();
  const replicationList = Array.from({ length: 10_000 }, (_, index) => {
    const [app, id] = [`APP-${index % 200}`, `host-${index}`];
    const status = index === 9_977 ? 'DOWN' : 'UP';
    const metadata = { zone: `z${index % 30}`, version: String(index) };
    return {
      action: 'Register',
      appName: app,
      id,
      instanceInfo: { app, instanceId: id, hostName: '127.0.0.1', ipAddr: '127.0.0.1', status, metadata },
    };
  });
  await eurekaAt(url).send('POST', 'peerreplication/batch', { body: JSON.stringify({ replicationList }) });
  for (let index = 0; index < 12; index++) {
    const body = JSON.stringify({ kind: 'drain', app: `APP-${index}`, version: 'withdrawn' });
    await call(`${url}/api/v1/orders`, { method: 'POST', headers: JSON_HEADERS, body });
  }
  const { page, button, shows } = await visit(url, { viewport: { width: 360, height: 700 } });
  await shows('9,999 / 10,000');
  await shows('APP-177 has 49 of 50 instances up');
  await shows('Show 7 more', '#orders');
  expect(await page.locator('.app').first().innerText()).toMatch(/^APP-177\s+1 down\s+49 up/);
  expect(await page.locator('*').count()).toBeLessThan(1_500);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  await page.getByRole('searchbox').fill('HOST-4242');
  await shows('1 instance found');
  await shows('host-4242', '#fleet');
  await button('Drain zone z0 of every app').click();
  await shows('Callers will stop choosing 334 instances of 20 apps.');
});

itInBrowser("is under the registry's access control and context path, and out of another site's reach", async () => {
  const tokens = ['[0].token=reader', '[0].role=read'].map((rest) => `--rollcall.security.tokens${rest}`);
  const registry = await runRegistry([
    '--server.servlet.context-path=/discovery',
    '--spring.security.user.password=p',
    ...tokens,
  ]);
  const base = `${registry.url}/discovery`;
  const eureka = eurekaAt(base, { auth: 'user:p' });
  await eureka.register(instance('orders', 'o1'));
  expect((await call(`${base}/`)).status).toBe(401);
  const reader = await visit(base, { httpCredentials: { username: 'token', password: 'reader' } });
  await reader.button(/o1/).click();
  await reader.shows('do not allow draining');

  const { page, shows } = await visit(base, { httpCredentials: { username: 'user', password: 'p' } });
  await shows('o1', '#fleet');
  await page.goto((await serve((_request, response) => response.end('another site'))).url);
  const drain = (target: string) =>
    fetch(target, { method: 'PUT', credentials: 'include' }).then(({ status }) => status, String);
  expect(await page.evaluate(`(${drain})('${base}/api/v1/drains/orders/o1')`)).toContain('Failed to fetch');
  await eventually(async () => expect(await eureka.instancesOf('orders')).toMatchObject([{ status: 'UP' }]));
});
