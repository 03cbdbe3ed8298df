// A service that falls ill in the way that its second argument names, once it gets SIGUSR2.
import { createHttpClient, get } from '@rollcall/http-client';
import { Service } from '@rollcall/service';

const [name, illness, registry, callee] = process.argv.slice(2);
let isIll = false;
let freeAtMs = 0;
process.on('SIGUSR2', () => (isIll = !isIll));

const service = new Service({
  name,
  port: 0,
  registry,
  health: { database: () => (isIll && illness === 'unhealthy' ? new Error('no route to db.secret') : true) },
  app: async (_request, response) => {
    if (isIll && illness === 'errors') response.statusCode = 500;
    // It works off one request at a time.
    if (isIll && illness === 'slow') freeAtMs = Math.max(freeAtMs, Date.now()) + 50;
    if (callee) await client.find().catch(() => (response.statusCode = 502));
    setTimeout(() => response.end('{}'), Math.max(0, freeAtMs - Date.now()));
  },
});
const { discovery, breakers } = service;
const client = callee && createHttpClient({ service: callee, discovery, breakers, endpoints: { find: get('/') } });
await service.start();
