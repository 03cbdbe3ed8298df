import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import ky from 'ky';
import { createFetch } from 'rollcall/http-client';
import { Service } from 'rollcall/service';
import { Database, name, next, registry } from './shared.js';

const hono = new Hono();
const database = new Database();
const app = getRequestListener(hono.fetch);
const service = new Service({ name, port: 0, app, registry, onStop: () => database.close() });
const warehouse = ky.create({
  prefixUrl: `http://${next}`,
  fetch: createFetch({ discovery: service.discovery }),
  retry: 0,
});

hono.get('/stock', (context) => context.json({ from: name, requestId: context.req.header('x-request-id') }));
hono.post('/order', async (context) => {
  await database.query();
  return context.json({ from: name, stock: await warehouse.post('stock', { json: { amount: 1 } }).json() });
});
await service.start();
