// A Fastify app that calls a plain server by name, as the guide to frameworks shows both.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { once } from 'node:events';
import { rollcallPlugin } from '@rollcall/fastify';
import { createFetch, createHttpClient, get, HttpError } from '@rollcall/http-client';
import { createRegistryApi, Registry } from '@rollcall/registry';
import { startService } from '@rollcall/service';
import Fastify from 'fastify';

const registry = new Registry();
registry.start();
const api = createRegistryApi(registry);
const server = createServer(api.handle).listen(0, '127.0.0.1');
await once(server, 'listening');
const shared = { registry: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, drainQuietMs: 0 };

const payments = await startService({
  ...shared,
  name: 'payments',
  port: 0,
  app: createServer(({ url }, response) => response.writeHead(url === '/payments/42' ? 200 : 402).end('paid')),
});

const fastify = Fastify();
await fastify.register(rollcallPlugin, { ...shared, name: 'orders' });
const { discovery } = fastify.rollcall;
const byName = createFetch({ discovery });
const client = createHttpClient({ service: 'payments', discovery, endpoints: { owing: get('/owing') } });
fastify.get('/orders', async () => (await byName('http://payments/payments/42')).text());
fastify.get('/owing', () => client.owing());
fastify.setErrorHandler((error, _request, reply) =>
  reply.code(409).send(String(error instanceof HttpError && error.status)),
);
const url = await fastify.listen({ host: '127.0.0.1', port: 0 });
await fastify.rollcall.start();

assert.equal(await (await fetch(`${url}/orders`)).text(), 'paid');
const owing = await fetch(`${url}/owing`);
assert.deepEqual([owing.status, await owing.text()], [409, '402']);

await Promise.all([fastify.close(), payments.stop()]);
registry.stop();
api.close();
server.close();
