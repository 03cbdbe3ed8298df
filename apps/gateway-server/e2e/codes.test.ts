import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { runGatewayOn, runRegistry } from '@rollcall/testing/processes';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

const SETTINGS = `eureka.client.register-with-eureka: false
spring.cloud.gateway:
  discovery.locator: { enabled: true, lower-case-service-id: true }
  routes: [{ id: shop, uri: 'lb://orders', predicates: [Path=/shop/**] }]
rollcall.gateway.x-version.addresses: [127.0.0.1]
orders.ribbon.NFLoadBalancerRuleClassName: MetadataWeightsRule`;

it("explains each stage of a service's life, as a real registry tells of it", async () => {
  const port = await freePort();
  const gateway = await runGatewayOn(SETTINGS, [`--registry=http://127.0.0.1:${port}`]);
  const comesTo = (code: string | undefined, path = '/shop/1', headers = {}) =>
    eventually(async () =>
      expect((await call(gateway.url + path, { headers })).headers['x-rollcall-error']).toBe(code),
    );
  await comesTo('REGISTRY_NOT_READ');
  const eureka = eurekaAt((await runRegistry([`--port=${port}`])).url);
  await comesTo('SERVICE_UNKNOWN');
  await comesTo('NO_ROUTE', '/orders/1');

  await eureka.register(instanceAt('orders', (await serve(echo)).port, { id: 'one', metadata: { version: '1' } }));
  await comesTo(undefined);
  await gateway.until(() =>
    expect(gateway.logs).toContainEqual(expect.objectContaining({ instance: 'one', version: '1', tries: 1 })),
  );
  await comesTo(undefined, '/shop/1', { 'x-version': '2' });
  await eureka.send('PUT', 'apps/ORDERS/one/status?value=OUT_OF_SERVICE');
  await comesTo('SERVICE_DOWN');
  await eureka.send('DELETE', 'apps/ORDERS/one');
  await comesTo('SERVICE_GONE');
  await comesTo('ROUTE_GONE', '/orders/1');
});
