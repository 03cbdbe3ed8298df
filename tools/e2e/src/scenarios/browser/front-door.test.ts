import { runGatewayOn } from '@rollcall/testing/processes';
import { followGuide } from '@rollcall/testing/guide-app';
import { runProvider } from '@rollcall/testing/sign-in';
import { echo, freePort, serve } from '@rollcall/testing/sockets';
import { itInBrowser, visit } from './visit';

itInBrowser("the guide's app signs users in and out, and outlasts tokens and a restart", async () => {
  const port = await freePort();
  const provider = await runProvider(await freePort(), [`http://127.0.0.1:${port}`], { tokenSecs: 3 });
  await followGuide(provider.url, port, 3);
  expect(provider.grants()).not.toContain('refused');
});

itInBrowser('the page for all APIs calls through the gateway, and loads nothing from elsewhere', async () => {
  const description = '![a](http://127.0.0.1:9/a.png) <img src=x onerror=alert(1)>';
  const document = {
    openapi: '3.1.0',
    info: { title: 'Orders', version: '1', description },
    paths: { '/items': { get: { responses: { 200: { description: 'ok' } } } } },
  };
  const orders = await serve((request, response) =>
    request.url === '/v3/api-docs' ? response.end(JSON.stringify(document)) : echo(request, response),
  );
  const { url } = await runGatewayOn(`eureka.client.enabled: false
orders.ribbon.listOfServers: ${orders.url}
spring.cloud.gateway.routes: [{ id: a, uri: 'lb://orders', predicates: [Path=/shop/**], filters: [StripPrefix=1] }]
rollcall.gateway.api-docs.enabled: true`);
  const { page, seen, button, shows } = await visit(`${url}/swagger-ui.html`);
  await page.getByText('/shop/items').click();
  await button('Try it out').click();
  await button('Execute').click();
  await shows('"/items"');
  // What the document has tried is blocked, and the page itself needs nothing that is.
  expect(seen.faults).toContainEqual(expect.stringMatching(/:9\/a\.png.* blocked/));
  expect(seen.faults.filter((fault) => !/(:9\/a\.png|inline event handler).* blocked/.test(fault))).toEqual([]);
  expect(seen.requests.filter((each) => !each.startsWith(url) && !each.endsWith(':9/a.png'))).toEqual([]);
});
