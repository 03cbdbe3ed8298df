import websocket from '@fastify/websocket';
import Fastify from 'fastify';
import { rollcallPlugin } from 'rollcall/fastify';
import { createHttpClient } from 'rollcall/http-client';
import { Database, endpoints, name, next, registry } from './shared.js';

const fastify = Fastify();
const database = new Database();
await fastify.register(rollcallPlugin, { name, registry });
await fastify.register(websocket);
const client = createHttpClient({ service: next, discovery: fastify.rollcall.discovery, endpoints });

fastify.addHook('onClose', async () => database.close());
fastify.get('/live', { websocket: true }, (socket) => socket.send('welcome'));
fastify.get('/stock', ({ headers }) => ({ from: name, requestId: headers['x-request-id'] }));
fastify.post('/order', async () => {
  await database.query();
  return { from: name, stock: await client.stock() };
});
fastify.get('/careless', () => client.gone());
await fastify.listen({ host: '127.0.0.1', port: 0 });
