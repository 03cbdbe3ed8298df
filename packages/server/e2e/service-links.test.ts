import { join } from 'node:path';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { folderWith } from '@rollcall/testing/files';
import { eurekaAt, instanceAt } from '@rollcall/testing/fixtures';
import { rollcall } from '@rollcall/testing/processes';
import { call, echo, serve } from '@rollcall/testing/sockets';

/** What Kubernetes gives a pod for a Service with one port. Nothing dials the address. */
const linksOf = (service: string) =>
  Object.entries({
    SERVICE_HOST: '127.0.0.9',
    SERVICE_PORT: '80',
    SERVICE_PORT_HTTP: '80',
    PORT: 'tcp://127.0.0.9:80',
    PORT_80_TCP: 'tcp://127.0.0.9:80',
    PORT_80_TCP_ADDR: '127.0.0.9',
    PORT_80_TCP_PORT: '80',
    PORT_80_TCP_PROTO: 'tcp',
  }).map(([name, value]) => [`${service}_${name}`, value]);

it("a gateway keeps its port and its automatic routes among Kubernetes' variables", async () => {
  const [{ url: registry }, orders] = await Promise.all([serveRegistry(), serve(echo)]);
  await eurekaAt(registry).register(instanceAt('orders', orders.port));
  const services = [
    'SERVER',
    'MANAGEMENT_SERVER',
    'SPRING_CLOUD_GATEWAY',
    'ZUUL_ROUTES',
    'ROLLCALL_GATEWAY',
    'ROLLCALL',
  ];
  const file = join(folderWith({ 'a.yml': 'server.port: ${SERVER_PORT:0}' }), 'a.yml');
  const gateway = rollcall(['gateway', '--config', file, '--admin-port=0', `--registry=${registry}`], {
    env: Object.fromEntries(services.flatMap(linksOf)),
  });
  expect((await call(`${await gateway.listening('gateway')}/orders/1`)).status).toBe(200);
  expect(gateway.warnings).toEqual([]);
});
