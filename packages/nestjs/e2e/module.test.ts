import { join } from 'node:path';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { instanceAt } from '@rollcall/testing/fixtures';
import { node } from '@rollcall/testing/processes';
import { call, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';

const JSON_TYPE = { 'content-type': 'application/json' };

async function setUp(payments) {
  const { url, registry } = await serveRegistry();
  registry.register(instanceAt('payments', (await serve(payments)).port));
  const app = node([join(__dirname, 'app.js'), url]);
  const listed = () => registry.read.application('orders')?.instances.find(({ status }) => status === 'UP');
  const port = await app.until(() => listed().port.number);
  return { app, url: `http://127.0.0.1:${port}`, listed };
}

it('registers where it listens, serves the actuator, and injects a client and the health indicator', async () => {
  const { url } = await setUp((_request, response) => response.writeHead(200, JSON_TYPE).end('{"paid":true}'));
  expect((await call(`${url}/actuator/health`)).json.status).toBe('UP');
  expect((await call(`${url}/order`)).json).toEqual({ paid: true });
  expect((await call(`${url}/ready`)).json).toEqual({ rollcall: { status: 'up' } });
});

it("answers a plain 502 for a failed call, with nothing of the other service's reply", async () => {
  const { url } = await setUp((_request, response) => response.writeHead(401).end('secret'));
  const { status, text } = await call(`${url}/order`);
  expect([status, /secret|401|127\.0/.test(text)]).toEqual([502, false]);
});

it("leaves the registry at SIGTERM, and finishes its requests before the app's own parts are destroyed", async () => {
  const arrived = deferred();
  const { app, url, listed } = await setUp((_request, response) => arrived.resolve(response));
  const calling = call(`${url}/order`);
  const payment = await arrived.promise;
  const stopping = app.stop();
  await eventually(() => expect(listed()).toBeUndefined());
  expect((await call(`${url}/ready`)).json).toEqual({ rollcall: { status: 'down' } });
  expect(app.stdout).not.toContain('The database was closed');
  payment.writeHead(200, JSON_TYPE).end('{"paid":true}');
  expect((await calling).json).toEqual({ paid: true });
  expect([await stopping, app.stdout]).toEqual(['SIGTERM', expect.stringContaining('The database was closed')]);
});
