import { once } from 'node:events';
import { request, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import express from 'express';
import { Registry } from 'prom-client';
import { gatewayTo } from '../testing/gateway';
import { createGateway, type Filter, GatewayError } from '.';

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
    '/orders//x/actuator',
    '/orders/%2561ctuator',
  ])('has no route for %s', async (path) => {
    const { url } = await gatewayTo(echo);
    expect(await call(url + path)).toMatchObject({
      status: 404,
      headers: { 'content-type': 'application/problem+json' },
    });
  });

  it.each([
    '/orders/./actuator',
    '/orders/actuator#',
    '/orders/x/%252e%252e/actuator',
    '/orders/x/../actuator',
    '/orders/x/%2e%2e/actuator',
    '/orders/x/..;/actuator',
    '/orders/x%2f..%5cactuator',
  ])('refuses %s', async (path) => {
    const { url } = await gatewayTo(echo);
    expect((await call(url + path)).status).toBe(400);
  });

  it.each([
    ['eureka-server', {}],
    ['configserver', {}],
    ['settings', { configPath: '/' }],
    ['private', { 'rollcall.expose': 'false' }],
    ['*', {}],
  ])('leaves out %s with the metadata %j', async (name, metadata) => {
    const { url, discovery, upstream, gateway } = await gatewayTo(echo);
    discovery.set(instanceAt(name, upstream.port, { metadata }));
    expect([(await call(`${url}/${name}/x`)).status, gateway.routes()]).toEqual([404, []]);
  });

  it.each([
    ['/ops/health', {}, ['/ops/env', '/OPS/heapdump/x', '/ops;a/env.json', '/ops/health'], ['/ops/refresh', '/env']],
    ['/api/health/readiness', { 'management.port': 'PORT' }, ['/api/env', '/api/refresh'], ['/api', '/api/orders']],
    ['/health', { 'management.port': 'PORT' }, ['/env', '/loggers/ROOT', '/actuator/x'], ['/', '/orders/env']],
    ['/a%20b/ping', {}, ['/a%20b/env'], ['/a%20b/ping']],
    ['/shop/manage/health', {}, ['/shop/manage', '/shop/manage/own'], ['/shop/env']],
  ])('hides the actuator whose health is at %s', async (path, written, hidden, shown) => {
    const { url, discovery, upstream } = await gatewayTo(echo);
    const metadata = JSON.parse(JSON.stringify(written).replace('PORT', String(upstream.port)));
    discovery.set(instanceAt('orders', upstream.port, { healthCheckUrl: upstream.url + path, metadata }));
    const statuses = await Promise.all(
      [...hidden, ...shown].map(async (each) => (await call(`${url}/orders${each}`)).status),
    );
    expect(statuses).toEqual([...hidden.map(() => 404), ...shown.map(() => 200)]);
  });

  it("hides nothing of a service's own whose actuator has another port", async () => {
    const { url, discovery, upstream } = await gatewayTo(echo);
    const fields = { healthCheckUrl: 'http://127.0.0.1:1/health', metadata: { 'management.port': '1' } };
    discovery.set(instanceAt('orders', upstream.port, fields));
    expect((await call(`${url}/orders/info`)).status).toBe(200);
  });

  it('finds an actuator under a context path, and exposes what it is told to', async () => {
    const statuses = async (automaticRoutes: object) => {
      const { url, discovery, upstream } = await gatewayTo(echo, { automaticRoutes });
      discovery.set(
        instanceAt('registry', upstream.port),
        instanceAt('orders', upstream.port, { healthCheckUrl: `${upstream.url}/api/actuator/health` }),
      );
      return Promise.all(
        ['/orders/api/actuator/env', '/orders/api/x', '/registry/x'].map(
          async (path) => (await call(url + path)).status,
        ),
      );
    };
    expect(await statuses({})).toEqual([404, 200, 404]);
    expect(await statuses({ exposeActuator: true, exposedServices: ['reg*'] })).toEqual([200, 200, 200]);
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
      x_forwarded_for: 'forged',
      'x-real-ip': 'forged',
    };
    expect((await call(`${url}/orders/x`, { headers, http1: true })).json.headers).toEqual({
      host: `127.0.0.1:${upstream.port}`,
      connection: 'keep-alive',
      cookie: 'a=1',
      forwarded: 'for=127.0.0.1;proto=http;host="shop.test"',
      'x-request-id': expect.any(String),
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
    expect(logger.lines).toMatchObject([{ level: 'info', fields: { status: sendsHeaders ? 200 : 499 } }]);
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
    ['a PUT with the same bytes', 'PUT', 'é'.repeat(100_000), true, 200],
    ['no PUT beyond the replay limit', 'PUT', 'x'.repeat(300_000), true, 502],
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

  it('gives a post filter the body, inflated and bounded, when it asks', async () => {
    const run: Filter['run'] = async (context) =>
      void (context.response!.body = (await context.readResponseBody(100)).toString().toUpperCase());
    const { url } = await gatewayTo(
      (request, response) =>
        response
          .setHeader('content-encoding', 'gzip')
          .end(gzipSync(request.url === '/big' ? 'x'.repeat(101) : 'quiet')),
      { filters: [{ name: 'shout', type: 'post', run }] },
    );
    const reply = await call(`${url}/orders`);
    expect([reply.text, reply.headers['content-encoding'], (await call(`${url}/orders/big`)).status]).toEqual([
      'QUIET',
      undefined,
      502,
    ]);
  });

  it('keeps or makes a request id, and logs each request without its query, unless those filters are disabled', async () => {
    const { url, logger } = await gatewayTo(echo);
    const kept = await call(`${url}/orders/x?token=hunter2`, { headers: { 'x-request-id': 'abc' } });
    const made = await call(`${url}/none`, { headers: { 'x-request-id': 'a "b"' } });
    expect([
      kept.headers['x-request-id'],
      kept.json.headers['x-request-id'],
      made.headers['x-request-id']!.length,
    ]).toEqual(['abc', 'abc', 36]);
    await eventually(() => expect(logger.lines).toHaveLength(2));
    expect(logger.lines[0].fields).toEqual({
      method: 'GET',
      path: '/orders/x',
      route: 'orders',
      instance: expect.stringMatching(/^orders:\d+$/),
      tries: 1,
      status: 200,
      durationMs: expect.any(Number),
      client: '127.0.0.1',
      requestId: 'abc',
    });

    const bare = await gatewayTo(echo, { disabledFilters: ['request-id', 'access-log'] });
    expect([(await call(`${bare.url}/orders`)).headers['x-request-id'], bare.logger.lines]).toEqual([undefined, []]);
  });

  it.each([
    ['UPSTREAM/next?a=1', '/orders/next?a=1'],
    ['/next', '/orders/next'],
    ['/orders/next', '/orders/next'],
    ['next', 'next'],
    ['https://elsewhere.test/x', 'https://elsewhere.test/x'],
  ])('rewrites the Location %s to %s when asked', async (location, expected) => {
    const { url } = await gatewayTo(
      ({ headers }, response) =>
        response.writeHead(302, { location: location.replace('UPSTREAM', `http://${headers.host}`) }).end(),
      { rewriteLocation: true },
    );
    expect((await call(`${url}/orders/x`)).headers.location).toBe(expected);
  });

  it("answers with a service's fallback when it is down or gone, and never for its own 5xx", async () => {
    const fallbacks = { Orders: { status: 200, headers: {}, body: 'later' } };
    const { url, discovery } = await gatewayTo((_request, response) => response.writeHead(500).end('own'), {
      fallbacks,
    });
    expect((await call(`${url}/orders`)).text).toBe('own');
    for (const instances of [[instanceAt('orders', await freePort())], []]) {
      discovery.set(...instances);
      expect((await call(`${url}/orders`)).text).toBe('later');
    }
  });

  it('measures by route and status, and never by path', async () => {
    const metrics = new Registry();
    const { url } = await gatewayTo(echo, { metrics });
    for (const path of ['/orders/1', '/orders/2', '/a', '/b']) await call(url + path);
    await eventually(async () =>
      expect((await metrics.metrics()).match(/^rollcall_gateway_\S*(_count|flight).*/gm)).toEqual([
        'rollcall_gateway_requests_in_flight 0',
        'rollcall_gateway_requests_seconds_count{route="orders",status="200"} 2',
        'rollcall_gateway_requests_seconds_count{route="",status="404"} 2',
      ]),
    );
  });

  it('names a filter that is malformed', () => {
    expect(() =>
      createGateway({ discovery: fixedDiscovery(), filters: [{ name: 'odd', type: 'before' } as never] }),
    ).toThrow('"odd"');
  });
});

it('adds to the cookies and Vary of the app that it is mounted in', async () => {
  const upstream = await serve((_request, response) =>
    response.writeHead(200, { 'set-cookie': ['a=1', 'b=2'], vary: 'Accept, Origin', etag: 'inner' }).end(),
  );
  const gateway = createGateway({ routes: [{ id: 'out', uri: upstream.url }] });
  defer(() => gateway.stop());
  const app = express().use((_request, response, next) => {
    response.cookie('session', 's').vary('Origin').set('etag', 'outer');
    next();
  });
  expect((await call((await serve(app.use(gateway.handle))).url)).headers).toMatchObject({
    'set-cookie': ['session=s; Path=/', 'a=1', 'b=2'],
    vary: 'Origin, Accept',
    etag: 'inner',
  });
});

it('takes the status of a GatewayError from another copy of the package', async () => {
  const { GatewayError: Foreign } = await new Promise((loaded) =>
    jest.isolateModules(() => loaded(jest.requireActual('./request/problem'))),
  );
  class Teapot extends Foreign {
    name = 'Teapot';
  }
  const { url } = await gatewayTo(echo, {
    filters: [{ name: 'tea', type: 'pre', run: () => Promise.reject(new Teapot(418, 'Tea.')) }],
  });
  expect((await call(`${url}/orders`)).json).toMatchObject({ status: 418, detail: 'Tea.' });
});

it('mounts in express, leaves it the rest, and is right or says why behind a body parser', async () => {
  const routes = [
    { id: 'out', uri: (await serve(echo)).url, predicates: ['Path=/out'] },
    { id: 'in', uri: 'forward:/own', predicates: ['Path=/alias'] },
  ];
  const gateway = createGateway({ routes });
  defer(() => gateway.stop());
  const app = express()
    .use('/raw', express.raw({ type: '*/*' }), gateway.handle)
    .use('/json', express.json(), gateway.handle)
    .use(gateway.handle);
  const { url } = await serve(app.get('/own', (_request, response) => response.send('own')));
  const posting = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{ "a": 1 }' };
  for (const path of ['/out', '/raw/out']) expect((await call(url + path, posting)).json.body).toBe(posting.body);
  expect((await call(`${url}/json/out`, posting)).json).toMatchObject({
    status: 500,
    detail: expect.stringContaining('body parser'),
  });
  expect((await call(`${url}/raw/out`, posting)).json.headers['x-forwarded-prefix']).toBe('/raw');
  for (const path of ['/own', '/alias']) expect((await call(url + path)).text).toBe('own');
});
