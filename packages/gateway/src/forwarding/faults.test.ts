import { once } from 'node:events';
import type { RequestListener } from 'node:http';
import { buffer, text } from 'node:stream/consumers';
import { Breakers } from '@rollcall/breaker';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { Registry } from 'prom-client';
import { gatewayTo } from '../../testing/gateway';
import type { GatewayOptions } from '..';

const MEGABYTE = Buffer.alloc(1024 * 1024, 'x');

/** A gateway before one instance that behaves so, and two that echo. */
async function withSiblings(sick: RequestListener, options: GatewayOptions = {}) {
  const made = await gatewayTo(sick, options);
  const siblings = await Promise.all([serve(echo), serve(echo)]);
  made.discovery.set(...[made.upstream, ...siblings].map(({ port }) => instanceAt('orders', port)));
  return made;
}

/** Takes the whole of every second request on a connection, and then closes without a word. */
function dropOnReuse(onDelivery: () => void): RequestListener {
  const served = new WeakSet();
  return async (incoming, response) => {
    const body = await text(incoming);
    onDelivery();
    if (served.has(incoming.socket)) incoming.socket.destroy();
    else response.end(body);
    served.add(incoming.socket);
  };
}

it('rescues GETs from a hung instance, frees its connections, and sets it aside', async () => {
  const metrics = new Registry();
  const { url, upstream, logger } = await withSiblings(() => undefined, {
    metrics,
    balancer: () => ({ stall: { afterMs: 40 } }),
  });
  const statuses = new Set();
  await eventually(async () => {
    const replies = await Promise.all(Array.from({ length: 6 }, () => call(`${url}/orders`)));
    for (const { status } of replies) statuses.add(status);
    expect(logger.said('warn')).toEqual(['An instance is far slower than the others, or hung, and is set aside']);
  });
  expect([...statuses]).toEqual([200]);
  await eventually(() => expect(upstream.sockets.size).toBe(0));
  expect(await metrics.metrics()).toMatch(
    /rollcall_balancer_second_tries_total\{service="orders",kind="rescue"\} [1-9]/,
  );
});

it('never sends a POST that waits at a hung instance to another', async () => {
  const delivered: string[] = [];
  const { url, discovery, upstream } = await gatewayTo(({ url }) => void delivered.push(url), {
    timeoutMs: 400,
    balancer: () => ({ stall: { afterMs: 20 } }),
  });
  const well = await serve(({ url }, response) => response.end(void delivered.push(url)));
  discovery.set(instanceAt('orders', upstream.port), instanceAt('orders', well.port));
  const paths = ['/0', '/1', '/2', '/3'];
  const replies = await Promise.all(paths.map((path) => call(`${url}/orders${path}`, { method: 'POST' })));
  expect([replies.map(({ status }) => status).sort(), delivered.sort()]).toEqual([[200, 200, 504, 504], paths]);
});

it('sets aside an instance that breaks off its replies', async () => {
  const { url, logger } = await withSiblings((_incoming, response) =>
    response.writeHead(200, { 'content-length': 100 }).write('half', () => response.destroy()),
  );
  let cut = 0;
  await eventually(async () => {
    await call(`${url}/orders`).catch(() => cut++);
    expect(logger.said('warn')).toEqual(['An instance keeps breaking off its replies, and is set aside']);
  });
  expect(cut).toBe(7);
});

it('keeps an instance aside through a change of the rules, or two with no call between', async () => {
  const sick = jest.fn((_incoming, response) => response.writeHead(500).end());
  const rules = { balancer: () => ({ ejection: { failures: 1 } }) };
  const { url, gateway } = await withSiblings(sick, rules);
  for (let turn = 0; turn < 3; turn++) await call(`${url}/orders`);
  for (let edits = 0; edits < 2; edits++) gateway.configure(rules);
  for (let turn = 0; turn < 6; turn++) expect((await call(`${url}/orders`)).status).toBe(200);
  expect(sick).toHaveBeenCalledTimes(1);
});

it('still retries the methods that a Retry filter does not list', async () => {
  const filters = [{ name: 'Retry', args: { retries: '1', methods: 'POST' } }];
  const routes = [{ id: 'orders', uri: 'lb://orders', predicates: ['Path=/**'], filters }];
  const { url } = await withSiblings((incoming) => incoming.resume().on('end', () => incoming.socket.destroy()), {
    routes,
  });
  for (const method of ['GET', 'PUT', 'POST'])
    for (let turn = 0; turn < 2; turn++) expect([method, (await call(url, { method })).status]).toEqual([method, 200]);
});

describe('an endpoint that drops every connection', () => {
  const dropping: RequestListener = (incoming, response) =>
    incoming.url.endsWith('/bad') ? incoming.socket.destroy() : response.end();
  const statusAfterDrops = async (options: GatewayOptions) => {
    const { url } = await gatewayTo(dropping, options);
    await call(`${url}/orders/good`);
    for (let turn = 0; turn < 30; turn++) await call(`${url}/orders/bad`);
    return (await call(`${url}/orders/good`)).status;
  };

  it('does not open the circuit of a service that answers other calls', async () => {
    expect(await statusAfterDrops({})).toBe(200);
  });

  it('opens one that has been tuned, or that a filter names, as half of the calls have failed', async () => {
    const breakers = new Breakers({ commands: { default: { timeoutMs: 5_000 } } });
    const routes = [{ id: 'a', uri: 'lb://orders', predicates: ['Path=/**'], filters: ['CircuitBreaker=own'] }];
    expect([await statusAfterDrops({ breakers }), await statusAfterDrops({ routes })]).toEqual([503, 503]);
  });
});

it('gives the places of calls that wait for an instance which has left to those that have replaced it', async () => {
  const breakers = new Breakers({ commands: { default: { maxConcurrentCalls: 1 } } });
  const arrived = deferred();
  const { url, discovery } = await gatewayTo(() => arrived.resolve(), { breakers });
  call(`${url}/orders`, { method: 'POST' }).catch(() => undefined);
  await arrived.promise;
  expect((await call(`${url}/orders`)).status).toBe(503);
  discovery.set(instanceAt('orders', (await serve(echo)).port));
  await eventually(async () => expect((await call(`${url}/orders`)).status).toBe(200), 5_000);
});

it('holds a body that a filter throws away against nobody', async () => {
  const replace = ({ response }) => void (response.body.destroy(), (response.body = 'own'));
  const { url, upstream, discovery, logger } = await gatewayTo((_incoming, response) => response.write('endless'), {
    filters: [{ name: 'replace', type: 'post', run: replace }],
  });
  const sibling = await serve((_incoming, response) => response.write('endless'));
  discovery.set(instanceAt('orders', upstream.port), instanceAt('orders', sibling.port));
  for (let turn = 0; turn < 10; turn++) expect((await call(`${url}/orders`)).text).toBe('own');
  await eventually(() => expect(upstream.sockets.size).toBe(0));
  expect(logger.said('warn')).toEqual([]);
});

it.each([
  ['closes', (response) => response.writeHead(413, { connection: 'close' }).end('too large')],
  ['resets', (response) => response.writeHead(413).end('too large', () => response.req.socket.resetAndDestroy())],
])('passes on an early 413 from a service that then %s, and counts nothing against it', async (_how, refuse) => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 2 } } });
  const { url, logger } = await gatewayTo((_incoming, response) => refuse(response), { breakers });
  const upload = {
    method: 'POST',
    body: Buffer.concat(Array(8).fill(MEGABYTE)),
    headers: { connection: 'keep-alive' },
  };
  for (let turn = 0; turn < 8; turn++)
    expect(await call(`${url}/orders`, upload)).toMatchObject({ status: 413, text: 'too large' });
  expect([breakers.snapshot().commands[0].health.errors, logger.said('warn')]).toEqual([0, []]);
});

it('counts nothing against a service that hangs up on an upload without an answer', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 2 } } });
  const { url } = await gatewayTo(({ socket }) => socket.resetAndDestroy(), { breakers });
  const upload = {
    method: 'POST',
    body: Buffer.concat(Array(8).fill(MEGABYTE)),
    headers: { connection: 'keep-alive' },
  };
  for (let turn = 0; turn < 5; turn++) expect((await call(`${url}/orders`, upload)).status).toBe(502);
  expect(breakers.snapshot().commands[0].health.errors).toBe(0);
});

it('passes over a 100 Continue that nobody asked for, and leaves one in a body alone', async () => {
  let deliveries = 0;
  const { url } = await gatewayTo((incoming, response) => {
    deliveries++;
    response.writeContinue();
    void text(incoming).then((body) => response.end(body));
  });
  const body = 'HTTP/1.1 100 Continue\r\n\r\n';
  for (let turn = 0; turn < 3; turn++) expect((await call(`${url}/orders`, { method: 'PUT', body })).text).toBe(body);
  expect(deliveries).toBe(3);
});

it.each([
  ['GET', {}, [200, 200], 3],
  ['PUT', {}, [200, 200], 3],
  ['POST', {}, [200, 502], 2],
  ['PUT', { nextServer: 0 }, [200, 502], 2],
])(
  'repeats a %s whose reused connection dies only as the policy %j allows',
  async (method, retry, statuses, expected) => {
    let deliveries = 0;
    const { url } = await gatewayTo(
      dropOnReuse(() => deliveries++),
      { balancer: () => ({ retry }) },
    );
    const send = async () => (await call(`${url}/orders`, { method, body: method === 'GET' ? undefined : 'a' })).status;
    expect([[await send(), await send()], deliveries]).toEqual([statuses, expected]);
  },
);

it('fails no GET, and blames no instance, however many reused connections die', async () => {
  const { url, logger } = await gatewayTo(dropOnReuse(() => undefined));
  for (let turn = 0; turn < 200; turn++) expect((await call(`${url}/orders`)).status).toBe(200);
  expect(logger.said('warn')).toEqual([]);
});

it.each([
  ['states its length', { 'content-length': 16 * MEGABYTE.length }],
  ['ends it by closing', {}],
])('gives a slow caller the whole reply of a service that %s, and closes', async (_how, headers) => {
  const sent = deferred();
  const { url } = await gatewayTo(({ socket }) => {
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    socket.write(`HTTP/1.1 200 OK\r\nconnection: close\r\n${lines.join('')}\r\n`);
    socket.end(Buffer.concat(Array(16).fill(MEGABYTE)), sent.resolve);
  });
  let size = 0;
  for await (const chunk of await open(`${url}/orders`)) {
    size += chunk.length;
    await new Promise(setImmediate);
  }
  await sent.promise;
  expect(size).toBe(16 * MEGABYTE.length);
});

it('reads from a service no faster than the caller does', async () => {
  const blocked = deferred<number>();
  const { url } = await gatewayTo(async ({ url }, response) => {
    if (url === '/other') return response.end();
    for (let written = 1; written <= 200; written++) {
      const drained = response.write(MEGABYTE) || once(response, 'drain').then(() => true);
      // Other requests have gone through the gateway meanwhile, so it is not merely behind.
      if (!(await Promise.race([drained, others()]))) blocked.resolve(written);
      await drained;
    }
    blocked.resolve(Infinity);
    response.end();
  });
  const others = async () => {
    for (let turn = 0; turn < 20; turn++) await call(`${url}/orders/other`).catch(() => undefined);
  };
  const reply = await open(`${url}/orders`);
  expect(await blocked.promise).toBeLessThan(50);
  reply.on('error', () => undefined).destroy();
});

it('tells a caller that is refused for load when to come back', async () => {
  const breakers = new Breakers({ commands: { default: { maxConcurrentCalls: 1 } } });
  const held = deferred<() => void>();
  const { url } = await gatewayTo((_incoming, response) => held.resolve(() => response.end()), { breakers });
  const first = open(`${url}/orders`);
  const release = await held.promise;
  expect(await call(`${url}/orders`)).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
  release();
  await buffer(await first);
});

it('gives filters a real signal, which fires when the caller leaves', async () => {
  const seen = deferred<AbortSignal>();
  const { url } = await gatewayTo(() => undefined, {
    filters: [{ name: 'watch', type: 'pre', run: ({ signal }) => seen.resolve(signal) }],
  });
  const leaving = new AbortController();
  const calling = call(`${url}/orders`, { signal: leaving.signal }).catch(() => undefined);
  const signal = await seen.promise;
  const linked = AbortSignal.any([signal]);
  leaving.abort();
  await Promise.all([calling, once(linked, 'abort')]);
  expect(signal).toBeInstanceOf(AbortSignal);
});
