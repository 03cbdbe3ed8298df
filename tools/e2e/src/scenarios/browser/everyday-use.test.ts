import { eurekaAt, instance, instanceAt } from '@rollcall/testing/fixtures';
import { finished, node, programFile, runRegistry } from '@rollcall/testing/processes';
import { freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';
import { edge, overviewOf } from './replies';
import { itInBrowser, PHONE, SUMMARY, visit } from './visit';

const numbers = (length: number) => Array.from({ length }, (_, index) => index);

async function registryWith(instances: ReturnType<typeof instance>[], args: string[] = []) {
  const registry = await runRegistry(args);
  const eureka = eurekaAt(registry.url, { auth: 'user:first' });
  for (const each of instances) await eureka.register(each);
  return Object.assign(registry, { eureka });
}

itInBrowser('works with credentials in its address, says whose they are, and says when they are refused', async () => {
  const port = `--port=${await freePort()}`;
  const first = await registryWith([instance('orders', 'o1')], [port, '--spring.security.user.password=first']);
  const { page, seen, button, shows } = await visit(first.url.replace('//', '//user:first@'));
  await page.getByLabel('Search the fleet').fill('o1');
  expect(seen.faults).toEqual([]);
  await shows('1 instance found');
  await button(/o1/).click();
  await shows('Last heartbeat', 'dialog');
  await button('Close').click();
  await shows('Signed in: user', 'header');

  await first.stop();
  await runRegistry([port, '--spring.security.user.password=second']);
  await shows('The registry no longer accepts your credentials', SUMMARY);
  expect(await page.locator('body').innerText()).not.toMatch(/connection|Signed in/i);
  await page.context().setHTTPCredentials({ username: 'user', password: 'second' });
  await button('Sign in again').click();
  await shows('Signed in: user', 'header');
});

itInBrowser('cuts no name short, so that those which differ only at the end can be told apart', async () => {
  const apps = ['A', 'B'].map((end) => `CUSTOMER-NOTIFICATION-PREFERENCES-SERVICE-AP-SOUTHEAST-1${end}`);
  const pod = (app: string, end: string) => {
    const id = `customer-notification-preferences-7d9f8b6c54-x2k4${end}`;
    return instance(app, id, { hostName: `${id}.invalid`, metadata: { zone: `ap-southeast-1${end}` } });
  };
  const { url } = await registryWith(apps.flatMap((app) => [pod(app, 'a'), pod(app, 'b')]));
  const replies = {
    overview: overviewOf([edge('GATEWAY', apps[0]), edge('GATEWAY', apps[1]), edge(apps[0], apps[1])]),
  };
  const { page, shows } = await visit(url, {}, replies);
  const overflowing = () =>
    page.locator('main *:not(.scroller, .map, .unseen, select, option, svg, svg *)').evaluateAll((all) => {
      const isCut = (each) => each.clientWidth > 0 && each.scrollWidth > each.clientWidth + 1;
      return all.filter(isCut).map((each) => each.textContent);
    });
  for (const width of [1280, 360]) {
    await page.setViewportSize({ width, height: 700 });
    for (const place of ['', `app=${apps[0]}`]) {
      await page.goto(`${url}/#${place}`);
      await shows(apps[1], '.node');
      await shows('ap-southeast-1b', '.member');
      await eventually(async () => expect(await overflowing()).toEqual([]), 3_000);
    }
  }
});

itInBrowser('searches for whole values, with spaces too, and opens the rows that hold results', async () => {
  const metadataOf = (index: number) => ({ rack: '12', team: index < 14 ? 'order desk' : 'desk order' });
  const { url } = await registryWith(
    numbers(16).map((index) => instance(`app${index % 4}`, `i${index}`, { metadata: metadataOf(index) })),
  );
  const { page, button, shows } = await visit(url);
  // This opens the row, and closes it again.
  await button(/^APP0/).dblclick();
  const found = async (query: string, count: number) => {
    await page.getByLabel('Search the fleet').fill(query);
    await shows(new RegExp(`^${count} instances found`));
    expect(await page.locator('.member').count()).toBe(count);
  };
  await found('rack=12', 16);
  await found('rack=1', 0);
  await found('team="order desk"', 14);
});

itInBrowser('shows the failing check of an instance that is drained', async () => {
  const { url } = await runRegistry();
  const accounts = node([programFile('sickly-service.mjs'), 'accounts', 'unhealthy', url]);
  const { page, button, shows } = await visit(url);
  await page.locator('.member', { hasText: 'Up' }).click();
  await button('Drain').click();
  await button('Confirm drain').click();
  await button('Drain anyway').click();
  await shows('drained', '.member');
  accounts.child.kill('SIGUSR2');
  await shows('These of its health checks fail: database', 'dialog');
  await shows('An operator has set its status', 'dialog');
  expect(await page.locator('.tag').allInnerTexts()).toEqual(['drained', 'database failing']);
});

itInBrowser('keeps the search and the focus across links, and brings their targets onto a phone', async () => {
  const names = numbers(20).map((index) => `S${index}`);
  const { url } = await registryWith(names.map((name) => instance(name, `${name}-1`, { status: 'DOWN' })));
  const problems = names.map((app) => ({ tone: 'bad', subject: app, text: 'has no instance up', app, affects: [] }));
  const overview = overviewOf(
    names.map((name) => edge('GATEWAY', name)),
    { problems: problems.map((problem) => ({ ...problem, cause: 'Its only instance is down. '.repeat(3) })) },
  );
  const { page, shows } = await visit(`${url}/#focus=s7`, PHONE, { overview });
  const isOnScreen = (selector: string) =>
    eventually(async () => {
      const { x, y, width, height } = (await page.locator(selector).first().boundingBox())!;
      expect([selector, x >= 0 && x + width <= 360 && y >= 0 && y + height <= 700]).toEqual([selector, true]);
    }, 5_000);
  const follow = (name: string) => page.locator('header').getByRole('link', { name }).click();
  await shows('S7', '.node.focus');
  await isOnScreen('.node.focus');

  await page.getByLabel('Search the fleet').fill('s1');
  for (let time = 0; time < 2; time++) {
    await follow('Circuits');
    await isOnScreen('#circuits h2');
  }
  await follow('Timeline');
  await follow('Map');
  await page.locator('.node.focus').click();
  await page.getByRole('link', { name: 'All services' }).click();
  await shows('S7', '.node.focus');
  expect(await page.getByLabel('Search the fleet').inputValue()).toBe('s1');

  for (const [place, target] of [
    ['q=s12', '.member'],
    ['at=registry', '#registry h2'],
  ]) {
    await page.goto('about:blank');
    await page.goto(`${url}/#${place}`);
    await shows('20 problems');
    await isOnScreen(target);
  }
});

itInBrowser('keeps the keyboard’s focus after "Show more", an undrain, and the loss of what had it', async () => {
  const { url, eureka } = await registryWith(
    numbers(14).map((index) => instance('orders', `o${index}`, { metadata: { zone: 'a' } })),
  );
  await finished('drain', 'orders', '--zone=a', '--yes', '--registry', url);
  const { page, button } = await visit(`${url}/#app=orders`);
  const hasFocus = (text: RegExp) =>
    eventually(async () => expect(await page.locator(':focus').allInnerTexts()).toEqual([expect.stringMatching(text)]));
  await button('Undrain zone a').press('Enter');
  await hasFocus(/^Cancel$/);
  await button('Confirm undrain').press('Enter');
  await hasFocus(/^Drain$/);
  await button('Show 10 more').press('Enter');
  await hasFocus(/^Up\s+o4\s/);
  await eureka.send('PUT', 'apps/orders/o4/status?value=DOWN');
  await hasFocus(/^Down\s.*o4\s/s);
  await eureka.send('DELETE', 'apps/orders/o4');
  await hasFocus(/^Up\s+o0\s/);
});

itInBrowser('shows an outage in the title of a hidden tab, which asks only for the overview', async () => {
  const { url, eureka } = await registryWith([instance('orders', 'o1')]);
  const { page, seen, shows } = await visit(url);
  await shows('Live', 'header');
  // A headless browser never hides a tab.
  await page.evaluate(`Object.defineProperty(document, 'hidden', { value: true });
    document.dispatchEvent(new Event('visibilitychange'))`);
  await eventually(async () =>
    expect(await (await fetch(`${url}/api/v1/status`)).json()).toMatchObject({ watchers: 0 }),
  );
  seen.requests.length = 0;
  await eureka.send('PUT', 'apps/orders/o1/status?value=DOWN');
  await eventually(async () => expect(await page.title()).toMatch(/^1 problem/), 20_000);
  expect(new Set(seen.requests)).toEqual(new Set([`${url}/api/v1/overview`]));
});

itInBrowser('draws every failing path of a large map, or lists what it left out', async () => {
  const { url } = await runRegistry();
  const failing = (length: number) =>
    overviewOf([
      ...numbers(40).map((index) => edge('GATEWAY', `S${index}`, index < length ? 50 : 0)),
      edge('JOB', 'MAIL', 50),
    ]);
  const replies = { overview: failing(9) };
  const { page, shows } = await visit(url, {}, replies);
  await shows('GATEWAY to S0', '#map');
  expect(await page.locator('.edge-label.bad').count()).toBe(10);
  replies.overview = failing(30);
  await shows('15 lines in trouble are not drawn', '#map');
  expect(await page.locator('.edge-label.bad').count()).toBe(16);
  await page.getByRole('link', { name: 'GATEWAY → S16' }).click();
  await shows('S16', '.node.focus');
});

itInBrowser('does not show an open circuit that nobody calls as failing', async () => {
  const { url } = await runRegistry();
  const frames = Object.entries({ idle: 0, refusing: 30 }).map(([name, rollingCountShortCircuited]) => {
    const message = { type: 'HystrixCommand', name, isCircuitBreakerOpen: true, rollingCountShortCircuited };
    return `data: ${JSON.stringify(message)}\n\n`;
  });
  const { port } = await serve((_request, response) => {
    const timer = setInterval(() => response.write(frames.join('')), 200);
    response.writeHead(200, { 'content-type': 'text/event-stream' }).on('close', () => clearInterval(timer));
  });
  await eurekaAt(url).register(instanceAt('orders', port, { metadata: { 'hystrix.stream': '/hystrix.stream' } }));
  const { page, shows } = await visit(url);
  await shows('refusing', '#circuits');
  expect(await page.locator('.circuit').allInnerTexts()).toEqual([
    expect.stringMatching(/^refusing.*Open.*30 refused while open/s),
    expect.stringMatching(/^idle.*Open, not called.*Its calls failed earlier/s),
  ]);
  expect(await page.locator('.circuit .badge.bad').count()).toBe(1);
});
