import express from 'express';
import { decodeInstance, encodeInstance } from 'rollcall/core';
import { createHttpClient } from 'rollcall/http-client';
import { exitWithError, Service } from 'rollcall/service';
import { Database, endpoints, name, next, registry } from './shared.js';

const app = express();
const database = new Database();
const service = new Service({ name, port: 0, app, registry, onStop: () => database.close() });
const client = createHttpClient({ service: next, discovery: service.discovery, endpoints });
// The XML parser is loaded late, and a bundle must have it all the same.
service.discovery.on('registered', (own) => {
  service.logger.child({ part: 'shop' }).info(decodeInstance(encodeInstance(own, 'xml'), 'xml').id);
});

app.get('/stock', ({ headers }, response) => response.json({ from: name, requestId: headers['x-request-id'] }));
app.post('/order', async (_request, response) => {
  await database.query();
  response.json({ from: name, stock: await client.stock() });
});
app.get('/careless', () => client.gone());
service.start().catch(exitWithError);
