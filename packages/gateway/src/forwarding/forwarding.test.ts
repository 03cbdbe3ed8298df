import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Breakers } from '@rollcall/breaker';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { Registry } from 'prom-client';
import { gatewayTo } from '../../testing/gateway';

/** Sends bytes as they are, and reads until the gateway closes. */
async function raw(url: string, bytes: string): Promise<string> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').setEncoding('latin1');
  socket.write(bytes, 'latin1');
  return text(socket);
}

it('passes bytes beyond ASCII through in headers, both ways', async () => {
  const bytes = Buffer.from('é名').toString('latin1');
  const { url } = await gatewayTo(({ headers }, response) => response.setHeader('x-back', headers['x-name']).end());
  expect(await raw(url, `GET /orders HTTP/1.1\r\nHost: a\r\nX-Name: ${bytes}\r\nConnection: close\r\n\r\n`)).toContain(
    `x-back: ${bytes}\r\n`,
  );
});

it('keeps a small chunked reply chunked, except for a caller that knows no chunks', async () => {
  const { url } = await gatewayTo((_incoming, response) => response.writeHead(200).end('whole'));
  const { headers, text } = await call(`${url}/orders`, { http1: true });
  expect([text, headers['transfer-encoding'], headers['content-length']]).toEqual(['whole', 'chunked', undefined]);
  expect(await raw(url, 'GET /orders HTTP/1.0\r\n\r\n')).toMatch(/\r\n\r\nwhole$/);
});

it.each([
  [204, {}, ''],
  [304, { 'content-length': '5', etag: '"a"' }, ''],
  [206, { 'content-length': '3', 'content-range': 'bytes 1-3/9' }, 'bcd'],
])('passes on a %i, and keeps the connection fit for the next request', async (status, headers, body) => {
  const { url } = await gatewayTo((incoming, response) =>
    response.writeHead(status, { ...headers, 'x-range': incoming.headers.range }).end(body),
  );
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  for (let turn = 0; turn < 2; turn++) {
    expect(await call(`${url}/orders`, { agent, headers: { range: 'bytes=1-3' } })).toMatchObject({
      status,
      text: body,
      headers: { ...headers, 'x-range': 'bytes=1-3' },
    });
  }
});

it("drops the upstream's hop-by-hop headers", async () => {
  const { url } = await gatewayTo((_request, response) =>
    response
      .writeHead(200, {
        connection: 'X-Hop',
        'x-hop': '1',
        'proxy-authenticate': 'Basic',
        upgrade: 'h2',
        'x-kept': '1',
      })
      .end(),
  );
  expect(Object.keys((await call(`${url}/orders`, { http1: true })).headers).sort()).toEqual([
    'connection',
    'date',
    'transfer-encoding',
    'x-kept',
    'x-request-id',
  ]);
});

it('serves a POST that offers h2c as an ordinary request', async () => {
  const { url } = await gatewayTo(echo);
  const { json } = await call(`${url}/orders`, {
    method: 'POST',
    body: 'hi',
    headers: { connection: 'Upgrade', upgrade: 'h2c' },
  });
  expect([json.body, json.headers.upgrade]).toEqual(['hi', undefined]);
});

it.each([
  ['/orders', 200, true],
  ['/none', 404, false],
])('answers Expect at %s with %i (asking for the body: %s)', async (path, status, isAsked) => {
  const { url } = await gatewayTo(echo);
  const upload = request(url + path, {
    method: 'PUT',
    agent: false,
    headers: { expect: '100-continue', 'content-length': 2 },
  });
  const onContinue = jest.fn(() => upload.end('hi'));
  const [reply] = await once(upload.on('continue', onContinue), 'response');
  expect([reply.statusCode, onContinue.mock.calls.length, JSON.parse(await text(reply)).body]).toEqual([
    status,
    Number(isAsked),
    isAsked ? 'hi' : undefined,
  ]);
  upload.destroy();
});

it('lets an event stream and an upload outlive the deadline', async () => {
  const streaming = deferred<(event: string) => void>();
  const { url } = await gatewayTo(
    (incoming, response) => {
      if (incoming.method === 'POST') return echo(incoming, response);
      if (incoming.url === '/events') response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      if (incoming.url === '/events') streaming.resolve((event) => response.write(event));
    },
    { timeoutMs: 400 },
  );
  const events = await open(`${url}/orders/events`);
  defer(() => events.on('error', () => undefined).destroy());
  const upload = request(`${url}/orders`, { method: 'POST', agent: false });
  upload.write('first ');
  // A later request that times out shows that the deadline has passed for the earlier two.
  expect((await call(`${url}/orders/hang`)).status).toBe(504);
  for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
    (await streaming.promise)(event);
    expect(String((await once(events, 'data'))[0])).toBe(event);
  }
  const [reply] = await once(upload.end('second'), 'response');
  expect(JSON.parse(await text(reply)).body).toBe('first second');
});

it('answers a sender that stalls with 408, and holds it against nobody else', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 1 } } });
  const { url, logger } = await gatewayTo(echo, { senderTimeoutMs: 50, breakers });
  for (let turn = 0; turn < 4; turn++) {
    expect(await raw(url, 'PUT /orders HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nx')).toMatch(
      /^HTTP\/1.1 408[^]*BODY_TOO_SLOW/,
    );
  }
  expect([breakers.snapshot().commands[0].health.calls, logger.said('warn')]).toEqual([0, []]);
});

it('refuses a Host that is no host, and a target that is no path', async () => {
  const { url } = await gatewayTo(echo);
  for (const head of [
    'GET /orders HTTP/1.1\r\nHost: a";for=1.2.3.4',
    'GET /orders HTTP/1.1\r\nHost: a\r\nHost: b',
    'GET http://user@a/orders HTTP/1.1\r\nHost: a',
    'GET ftp://a/orders HTTP/1.1\r\nHost: a',
    'OPTIONS * HTTP/1.1\r\nHost: a',
  ]) {
    expect(await raw(url, `${head}\r\nConnection: close\r\n\r\n`)).toMatch(/^HTTP\/1.1 400/);
  }
});

it('counts failed connections against the circuit, and neither 5xx nor a full semaphore', async () => {
  const breakers = new Breakers({ commands: { default: { volumeThreshold: 2, maxConcurrentCalls: 1 } } });
  const held = deferred<() => void>();
  const { url, upstream } = await gatewayTo(
    ({ url }, response) => (url === '/hold' ? held.resolve(() => response.end()) : response.writeHead(503).end('own')),
    { breakers },
  );
  const holding = call(`${url}/orders/hold`);
  const release = await held.promise;
  for (let turn = 0; turn < 3; turn++) expect((await call(`${url}/orders`)).json.detail).toContain('too many calls');
  release();
  await holding;
  for (let turn = 0; turn < 3; turn++) expect((await call(`${url}/orders`)).text).toBe('own');
  await upstream.close();
  const statuses = [];
  for (let turn = 0; turn < 5; turn++) statuses.push((await call(`${url}/orders`)).status);
  expect(statuses).toEqual([502, 502, 502, 502, 503]);
});

it('is left as it was by 1,000 aborted downloads', async () => {
  const [breakers, metrics] = [new Breakers(), new Registry()];
  const { url, upstream, front, logger } = await gatewayTo(
    (_request, response) => response.write(Buffer.alloc(100_000)),
    { breakers, metrics },
  );
  const download = async () => {
    for (let turn = 0; turn < 50; turn++) {
      const reply = await open(`${url}/orders`);
      await once(reply, 'data');
      reply.on('error', () => undefined).destroy();
    }
  };
  await Promise.all(Array.from({ length: 20 }, download));
  await eventually(async () => {
    expect([upstream.sockets.size, front.sockets.size]).toEqual([0, 0]);
    expect(await metrics.metrics()).toContain('rollcall_gateway_requests_in_flight 0');
  });
  expect(breakers.snapshot().commands).toMatchObject([{ active: 0, health: { errors: 0 } }]);
  expect(logger.said('warn')).toEqual([]);
});

it("speaks TLS to a service that it trusts, by the service's name and not the caller's", async () => {
  const tls = await certificate('orders');
  const securePort = { number: (await serve(echo, { tls })).port, enabled: true };
  const statusWith = async (options: object) => {
    const { url, discovery } = await gatewayTo(echo, { ...options, defaultFilters: ['PreserveHostHeader'] });
    discovery.set(instanceAt('orders', 1, { securePort }));
    return (await call(`${url}/orders`, { headers: { host: 'shop.test' } })).status;
  };
  expect([await statusWith({ tls: { ca: tls.cert } }), await statusWith({})]).toEqual([200, 502]);
});

it("believes a trusted proxy's headers, up to the first stranger", async () => {
  const seen: string[] = [];
  const filters = [{ name: 'note', type: 'pre' as const, run: ({ clientAddress }) => void seen.push(clientAddress) }];
  const { url } = await gatewayTo(echo, { trustedProxies: ['127.0.0.0/8', /^10\..*$/], filters });
  const headers = {
    'x-forwarded-for': '198.51.100.1, 203.0.113.9, 10.0.0.1',
    'x-forwarded-proto': 'https',
    'x-forwarded-prefix': '/edge',
  };
  expect((await call(`${url}/orders/x`, { headers })).json.headers).toMatchObject({
    'x-forwarded-for': '198.51.100.1, 203.0.113.9, 10.0.0.1,127.0.0.1',
    'x-forwarded-proto': 'https,http',
    'x-forwarded-prefix': '/edge,/orders',
  });
  await call(`${url}/orders`, { headers: { forwarded: 'for="[2001:db8::1]:80";proto=https' } });
  expect(seen).toEqual(['203.0.113.9', '2001:db8::1']);
});

it.each([false, true])(
  "keeps the bytes of a file's name, which must not become a line break (buffered: %s)",
  async (isBuffered) => {
    const line = `content-disposition: attachment; filename="${Buffer.from('不上x-extra: 报告é').toString('latin1')}"\r\n`;
    const buffer = {
      name: 'buffer',
      type: 'post' as const,
      run: async (context) => void (await context.readResponseBody()),
    };
    const { url } = await gatewayTo(
      ({ socket }) => socket.end(`HTTP/1.1 200 OK\r\ncontent-length: 2\r\n${line}\r\nok`, 'latin1'),
      {
        filters: isBuffered ? [buffer] : [],
      },
    );
    expect(await raw(url, 'GET /orders HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')).toContain(line);
  },
);

it('answers 502 to headers over 64 KB, and holds them against no circuit', async () => {
  const breakers = new Breakers();
  const { url } = await gatewayTo(
    ({ url }, response) => response.setHeader('x-big', 'x'.repeat(Number(url.slice(1)))).end(),
    { breakers },
  );
  expect(await raw(url, 'GET /orders/20000 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n')).toMatch(
    /^HTTP\/1.1 200/,
  );
  expect((await call(`${url}/orders/70000`)).json).toMatchObject({
    status: 502,
    detail: expect.stringContaining('headers'),
  });
  expect(breakers.snapshot().commands[0].health.errors).toBe(0);
});

it("lets a filter's header replace the caller's, however the filter spells it", async () => {
  const filters = [
    { name: 'user', type: 'pre' as const, run: ({ request }) => void (request.headers['X-User'] = 'real') },
  ];
  const { url } = await gatewayTo(echo, { filters });
  expect((await call(`${url}/orders`, { headers: { 'x-user': 'fake' } })).json.headers['x-user']).toBe('real');
});
