import { once } from 'node:events';
import { request, type RequestListener, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import {
  call,
  defer,
  deferred,
  fixedDiscovery,
  freePort,
  instanceAt,
  open,
  recordingLogger,
  serve,
} from '@rollcall/testing';
import { createGateway, type Filter, GatewayError, type GatewayOptions } from '.';

const echo: RequestListener = async (incoming, response) => {
  const { method, url, headers } = incoming;
  const body = JSON.stringify({ method, url, headers, body: await text(incoming) });
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }).end(body);
};

async function gatewayTo(listener: RequestListener, options: Partial<GatewayOptions> = {}) {
  const upstream = await serve(listener);
  const discovery = fixedDiscovery(instanceAt('orders', upstream.port));
  const logger = recordingLogger();
  const gateway = createGateway({ discovery, logger, ...options });
  defer(() => gateway.stop());
  return { url: (await serve(gateway.handle)).url, discovery, upstream, logger };
}

describe('routing', () => {
  it.each([
    ['/orders/a%2Fb//c;v=1/%7e?x=%20+&x', '/a%2Fb//c;v=1/%7e?x=%20+&x'],
    ['/orders', '/'],
    ['/orders?x=1', '/?x=1'],
    ['/orders/docs/actuator', '/docs/actuator'],
  ])('sends %s upstream as %s', async (path, expected) => {
    const { url } = await gatewayTo(echo);
    expect((await call(url + path)).json.url).toBe(expected);
  });

  it.each([
    '/',
    '/ORDERS/x',
    '/ordersx',
    '/other/x',
    '/orders/actuator/env',
    '/orders//Actuator',
    '/orders/%61ctuator;x/env',
    '/orders/./actuator',
  ])('has no route for %s', async (path) => {
    const { url } = await gatewayTo(echo);
    expect(await call(url + path)).toMatchObject({
      status: 404,
      headers: { 'content-type': 'application/problem+json' },
    });
  });

  it.each([
    '/orders/x/../actuator',
    '/orders/x/%2e%2e/actuator',
    '/orders/x/..;/actuator',
    '/orders/x%2f..%5cactuator',
  ])('refuses %s', async (path) => {
    const { url } = await gatewayTo(echo);
    expect((await call(url + path)).status).toBe(400);
  });

  it('answers 503 while no instance is up, and recovers at the first call after', async () => {
    const { url, discovery, upstream } = await gatewayTo(echo);
    discovery.set(instanceAt('orders', upstream.port, { status: 'DOWN' }));
    for (let turn = 0; turn < 25; turn++) expect((await call(`${url}/orders`)).status).toBe(503);
    discovery.set(instanceAt('orders', upstream.port));
    expect((await call(`${url}/orders`)).status).toBe(200);
  });
});

describe('forwarding', () => {
  it('drops hop-by-hop headers and rebuilds the forwarding ones', async () => {
    const { url, upstream } = await gatewayTo(echo);
    const headers = {
      connection: 'close, X-Hop',
      'x-hop': '1',
      te: 'trailers',
      cookie: 'a=1',
      host: 'shop.test',
      'x-forwarded-for': 'forged',
      forwarded: 'for=forged',
    };
    expect((await call(`${url}/orders/x`, { headers })).json.headers).toEqual({
      host: `127.0.0.1:${upstream.port}`,
      connection: 'keep-alive',
      cookie: 'a=1',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': 'shop.test',
      'x-forwarded-port': '80',
      'x-forwarded-prefix': '/orders',
      'x-forwarded-proto': 'http',
    });
  });

  it("passes on the upstream's status, cookies and compressed bytes", async () => {
    const bytes = gzipSync('oops');
    const { url } = await gatewayTo((_request, response) =>
      response.writeHead(500, { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip' }).end(bytes),
    );
    expect(await call(`${url}/orders`)).toMatchObject({
      status: 500,
      bytes,
      headers: { 'set-cookie': ['a=1', 'b=2'] },
    });
  });

  it('passes on a body, and the length of a HEAD', async () => {
    const { url } = await gatewayTo(echo);
    expect((await call(`${url}/orders`, { method: 'PUT', body: 'héllo' })).json).toMatchObject({
      method: 'PUT',
      body: 'héllo',
    });
    const head = await call(`${url}/orders`, { method: 'HEAD' });
    expect([head.text, Number(head.headers['content-length']) > 0]).toEqual(['', true]);
  });

  it('streams both ways before either side has finished', async () => {
    const { url } = await gatewayTo((incoming, response) => incoming.pipe(response));
    const upload = request(`${url}/orders`, { method: 'POST', agent: false });
    upload.write('first');
    const [reply] = await once(upload, 'response');
    expect(String((await once(reply, 'data'))[0])).toBe('first');
    const rest = text(reply);
    upload.end('second');
    expect(await rest).toBe('second');
  });

  it.each([true, false])('hangs up on the upstream when the caller does (headers sent: %s)', async (sendsHeaders) => {
    const reached = deferred<ServerResponse>();
    const { url, logger } = await gatewayTo((_request, response) => {
      if (sendsHeaders) response.flushHeaders();
      reached.resolve(response);
    });
    const caller = request(`${url}/orders`, { agent: false })
      .on('error', () => undefined)
      .end();
    const [upstream] = await Promise.all([reached.promise, sendsHeaders && once(caller, 'response')]);
    caller.destroy();
    await once(upstream, 'close');
    expect(logger.lines).toEqual([]);
  });

  it('breaks the reply off when the upstream does', async () => {
    const reached = deferred<ServerResponse>();
    const { url } = await gatewayTo((_request, response) => response.write('half', () => reached.resolve(response)));
    const reply = await open(`${url}/orders`);
    (await reached.promise).destroy();
    await expect(text(reply)).rejects.toThrow('aborted');
  });

  it.each(['GET', 'POST'])('answers a %s with 502, and names the address only in the log', async (method) => {
    const { url, discovery, logger } = await gatewayTo(echo);
    discovery.set(instanceAt('orders', await freePort()));
    const reply = await call(`${url}/orders`, { method, body: method === 'POST' ? 'x' : undefined });
    expect(reply.status).toBe(502);
    expect(reply.text).not.toContain('127.0.0.1');
    expect(logger.said('warn')).toEqual([expect.stringContaining('ECONNREFUSED 127.0.0.1')]);
  });

  it.each([
    ['a POST after a refused connection', 'POST', 'all of it', false, 200],
    ['a GET after a reset', 'GET', undefined, true, 200],
    ['no POST after a reset', 'POST', undefined, true, 502],
    ['no PUT whose body is spent', 'PUT', 'gone', true, 502],
  ])('sends on %s', async (_what, method, body, isReset, status) => {
    const { url, discovery, upstream } = await gatewayTo(echo);
    const resetting = await serve((incoming) => incoming.resume().on('end', () => incoming.socket.resetAndDestroy()));
    discovery.set(
      instanceAt('orders', isReset ? resetting.port : await freePort()),
      instanceAt('orders', upstream.port),
    );
    const reply = await call(`${url}/orders`, { method, body });
    expect([reply.status, reply.json.body]).toEqual([status, status === 200 ? (body ?? '') : undefined]);
  });

  it('answers 504 when the headers do not come', async () => {
    const { url } = await gatewayTo(() => undefined, { timeoutMs: 30 });
    expect((await call(`${url}/orders`)).json).toMatchObject({ status: 504, title: 'Gateway Timeout' });
  });
});

describe('filters', () => {
  function tracing(throwsIn?: string) {
    const ran: string[] = [];
    const filter = (type: Filter['type'], order: number): Filter => ({
      name: `${type}${order}`,
      type,
      order,
      async run() {
        ran.push(this.name);
        if (this.name === throwsIn) throw new Error('secret');
      },
    });
    const skipped: Filter = { ...filter('pre', 3), shouldFilter: async () => false };
    return {
      ran,
      filters: [filter('post', 1), filter('error', 1), filter('pre', 2), skipped, filter('route', 1), filter('pre', 1)],
    };
  }

  it.each([
    [undefined, 200, ['pre1', 'pre2', 'route1', 'post1']],
    ['pre1', 500, ['pre1', 'error1', 'post1']],
    ['route1', 500, ['pre1', 'pre2', 'route1', 'error1', 'post1']],
    ['post1', 500, ['pre1', 'pre2', 'route1', 'post1', 'error1']],
  ])('with a throw in %s answers %i after %j', async (throwsIn, status, expected) => {
    const { ran, filters } = tracing(throwsIn);
    const reply = await call(`${(await gatewayTo(echo, { filters })).url}/orders`);
    expect([reply.status, ran]).toEqual([status, expected]);
    expect(reply.text).not.toContain('secret');
  });

  it('lets a pre filter change the request or answer it, and a post filter change the response', async () => {
    const filters: Filter[] = [
      {
        name: 'guard',
        type: 'pre',
        run(context) {
          if (context.request.query === '?deny') throw new GatewayError(401, 'Sign in.');
          if (context.request.query === '?ping') context.response = { status: 200, headers: {}, body: 'pong' };
          context.request.headers['x-user'] = 'u1';
        },
      },
      { name: 'stamp', type: 'post', run: ({ response }) => void (response!.headers['x-stamp'] = 'yes') },
    ];
    const { url } = await gatewayTo(echo, { filters });
    const headers = { 'x-stamp': 'yes' };
    expect(await call(`${url}/orders?deny`)).toMatchObject({ status: 401, headers, json: { detail: 'Sign in.' } });
    expect(await call(`${url}/orders?ping`)).toMatchObject({ text: 'pong', headers });
    expect(await call(`${url}/orders`, { headers: { connection: 'close, x-user' } })).toMatchObject({
      headers,
      json: { headers: { 'x-user': 'u1' } },
    });
  });

  it('corrects the length of a replaced body, and survives a header that cannot be sent', async () => {
    const run: Filter['run'] = ({ request, response }) => {
      response!.body = 'short';
      if (request.query) response!.headers['x-bad'] = 'a\nb';
    };
    const { url } = await gatewayTo((_request, response) => response.end('a longer body'), {
      filters: [{ name: 'edit', type: 'post', run }],
    });
    expect((await call(`${url}/orders`)).text).toBe('short');
    expect((await call(`${url}/orders?bad`)).status).toBe(500);
  });

  it('names a filter that is malformed', () => {
    expect(() =>
      createGateway({ discovery: fixedDiscovery(), filters: [{ name: 'odd', type: 'before' } as never] }),
    ).toThrow('"odd"');
  });
});
