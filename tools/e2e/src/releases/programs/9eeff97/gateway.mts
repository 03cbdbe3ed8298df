// What a module's filters can do with a request's context, in a gateway that is used as a library.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { Breakers } from '@rollcall/breaker';
import { createGateway, GatewayIncomingMessage, type GatewayModule } from '@rollcall/gateway';
import { deferred, discoveryOf, listen } from './support.mjs';

const hanging = deferred<{ closed: Promise<unknown> }>();
const rude = await listen((request) => request.socket.destroy());
const well = await listen(({ url = '', headers }, response) => {
  if (url === '/hang') hanging.resolve({ closed: once(response, 'close') });
  else if (url.startsWith('/zipped')) response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('packed'));
  else response.end(`${url} ${headers['x-step']}`);
});

let latest: { signal: AbortSignal; combined: AbortSignal; ended: Promise<void> };
const steps: string[] = [];
const own: GatewayModule = {
  filters: [
    {
      name: 'watch',
      type: 'pre',
      run(context) {
        const { promise, resolve } = deferred();
        context.onEnd(resolve);
        latest = { signal: context.signal, combined: AbortSignal.any([context.signal]), ended: promise };
        if (context.request.path === '/old') Object.assign(context.request, { path: '/new', query: '?moved' });
      },
    },
    {
      name: 'shout',
      type: 'post',
      shouldFilter: ({ request }) => request.path === '/zipped',
      async run(context) {
        const body = await context.readResponseBody(context.request.query === '?tight' ? 2 : undefined);
        context.response!.body = body.toString().toUpperCase();
      },
    },
  ],
  routeFilters: {
    Step: {
      fields: ['name'],
      create(args, { routeId }) {
        const name = args.text('name');
        return {
          before({ request }) {
            steps.push(`before ${name}`);
            request.headers['x-step'] = `${routeId}:${name}`;
          },
          after: async ({ response }) => void steps.push(`after ${name} ${response?.status}`),
        };
      },
    },
  },
  fallbacks: { orders: ({ request }) => ({ status: 200, headers: {}, body: `spare ${request.path}` }) },
};

const breakers = new Breakers();
const gateway = createGateway({
  ...own,
  breakers,
  discovery: discoveryOf('orders', [rude, well]),
  balancer: () => ({ rule: { choose: (servers) => servers.find(({ origin }) => origin === rude) ?? servers[0] } }),
  routes: [
    { id: 'balanced', uri: 'lb://orders', predicates: ['Path=/orders/**'], filters: ['Step=only'] },
    { id: 'slow', uri: well, predicates: ['Path=/slow/**'], filters: ['StripPrefix=1'], timeoutMs: 50 },
    {
      id: 'plain',
      uri: well,
      predicates: ['Path=/**'],
      filters: ['Step=one', { name: 'Step', args: { name: 'two' } }],
    },
  ],
});
const url = await listen(createServer({ IncomingMessage: GatewayIncomingMessage }, gateway.handle));
const textAt = async (path: string, init?: RequestInit) => (await fetch(url + path, init)).text();

assert.equal(await textAt('/old'), '/new?moved plain:two');
assert.deepEqual(steps, ['before one', 'before two', 'after two 200', 'after one 200']);
await latest!.ended;
assert.equal(latest!.signal.aborted, false);

assert.equal(await textAt('/zipped'), 'PACKED');
assert.equal((await fetch(`${url}/zipped?tight`)).status, 502);

const caller = new AbortController();
const abandoned = assert.rejects(textAt('/hang', { signal: caller.signal }));
const { closed } = await hanging.promise;
caller.abort();
await Promise.all([abandoned, closed, latest!.ended]);
assert.deepEqual([latest!.signal.aborted, latest!.combined.aborted], [true, true]);
assert.equal((await fetch(`${url}/slow/hang`)).status, 504);

// The first instance hangs up, so only an idempotent request reaches the second.
assert.equal(await textAt('/orders/1'), '/orders/1 balanced:only');
assert.equal(await textAt('/orders/2', { method: 'POST', body: 'once' }), 'spare /orders/2');
const { counts } = breakers.snapshot().commands.find(({ name }) => name === 'orders')!;
assert.deepEqual([counts.success, counts.failure], [1, 1]);
process.exit(0);
