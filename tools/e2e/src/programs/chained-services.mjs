// Several services in one process. `shop:orders,stock` is one that calls those two for each request.
// After a SIGUSR2 they all answer 500, until the next.
import { createHttpClient, get } from '@rollcall/http-client';
import { Service } from '@rollcall/service';

const [registry, version, ...chains] = process.argv.slice(2);
let isIll = false;
process.on('SIGUSR2', () => (isIll = !isIll));

async function start(chain) {
  const [name, ...callees] = chain.split(/[:,]/);
  const service = new Service({
    name,
    port: 0,
    registry,
    instance: { metadata: { version } },
    app: async (_request, response) => {
      const results = await Promise.allSettled(clients.map((client) => client.find()));
      response.statusCode = isIll ? 500 : results.some(({ status }) => status === 'rejected') ? 502 : 200;
      response.end('{}');
    },
  });
  const { discovery, breakers } = service;
  const endpoints = { find: get('/') };
  const clients = callees.map((callee) => createHttpClient({ service: callee, discovery, breakers, endpoints }));
  await service.start();
}

await Promise.all(chains.map(start));
console.log('started');
