import Koa from 'koa';
import { createFetch, createHttpClient } from 'rollcall/http-client';
import { Service } from 'rollcall/service';
import { Database, endpoints, name, next, registry } from './shared.js';

const app = new Koa();
const database = new Database();
const service = new Service({ name, port: 0, app, registry, onStop: () => database.close() });
const fetch = createFetch({ discovery: service.discovery });
const client = createHttpClient({ service: next, discovery: service.discovery, endpoints });

app.use(async (context) => {
  if (context.path === '/stock') context.body = { from: name, requestId: context.get('x-request-id') };
  else if (context.path === '/careless') context.body = await client.gone();
  else if (context.path === '/order') {
    await database.query();
    context.body = { from: name, stock: await (await fetch(`http://${next}/stock`)).json() };
  }
});
await service.start();
