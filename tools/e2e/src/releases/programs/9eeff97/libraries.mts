// A registry, a service, a gateway and two kinds of caller, all as libraries in one process.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { DiscoveryClient } from '@rollcall/client';
import { createGateway, GatewayIncomingMessage } from '@rollcall/gateway';
import { controlsOf, createHttpClient, get, HttpError, loadBalance, post } from '@rollcall/http-client';
import { createRegistryApi, Registry } from '@rollcall/registry';
import { startService } from '@rollcall/service';
import axios from 'axios';
import { listen } from './support.mjs';

const registry = new Registry({ selfPreservation: { enabled: false } });
const registryUrl = await listen(createServer(createRegistryApi(registry).handle));
registry.start();

const registered = new Promise((resolve) =>
  registry.on('change', ({ instance }) => instance.status === 'UP' && resolve(0)),
);
await startService({
  name: 'orders',
  host: '127.0.0.1',
  port: 0,
  registry: registryUrl,
  logLevel: 'off',
  app: async (request, response) => {
    response.writeHead(request.url === '/missing' ? 404 : 200, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ url: request.url, tenant: request.headers['x-tenant'], body: await text(request) }));
  },
});
await registered;
const discovery = new DiscoveryClient({ registry: registryUrl });
await discovery.start();

interface Echo {
  url: string;
  tenant?: string;
  body: string;
}

const orders = createHttpClient({
  service: 'orders',
  discovery,
  timeoutMs: 10_000,
  interceptors: [(request) => void (request.headers['x-tenant'] = 'acme')],
  endpoints: {
    find: get('/orders/:id').returns<Echo>(),
    create: post('/orders').body<{ amount: number }>().returns<Echo>(),
    missing: get('/missing'),
    dismissed: get('/missing').dismiss404(),
  },
});
const found = await orders.find({ params: { id: 7 }, query: { full: true } });
assert.deepEqual(found, { url: '/orders/7?full=true', tenant: 'acme', body: '' });
assert.equal((await orders.create({ body: { amount: 3 } })).body, '{"amount":3}');
await assert.rejects(orders.missing(), (error) => error instanceof HttpError && error.status === 404);
assert.equal(await orders.dismissed(), undefined);
assert.equal(controlsOf(orders).breakers.find.snapshot().counts.success, 1);
assert.equal(controlsOf(orders).balancer.servers().length, 1);

const balanced = loadBalance(axios.create({ proxy: false }), discovery);
assert.equal((await balanced.get<Echo>('http://orders/by-axios')).data.url, '/by-axios');

const gateway = createGateway({
  discovery,
  routes: [{ id: 'orders', uri: 'lb://orders', predicates: ['Path=/api/**'], filters: ['StripPrefix=1'] }],
  filters: [{ name: 'tenant', type: 'pre', run: ({ request }) => void (request.headers['x-tenant'] = 'gate') }],
});
const server = createServer({ IncomingMessage: GatewayIncomingMessage }, gateway.handle);
gateway.attach(server);
const reply = await fetch(`${await listen(server)}/api/orders`, { method: 'POST', body: 'hello' });
assert.deepEqual(await reply.json(), { url: '/orders', tenant: 'gate', body: 'hello' });
process.exit(0);
