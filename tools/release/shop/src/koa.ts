import { createServer } from 'node:http';
import Koa from 'koa';
import { createFetch } from 'rollcall/http-client';
import { Service } from 'rollcall/service';
import { Database, name, next, registry } from './shared.js';

const koa = new Koa();
const database = new Database();
koa.use(async (context) => {
  if (context.path === '/stock') context.body = { from: name, requestId: context.get('x-request-id') };
  else {
    await database.query();
    context.body = { from: name, stock: await (await fetch(`http://${next}/stock`)).json() };
  }
});

const service = new Service({
  name,
  port: 0,
  app: createServer(koa.callback()),
  registry,
  onStop: () => database.close(),
});
const fetch = createFetch({ discovery: service.discovery });
await service.start();
