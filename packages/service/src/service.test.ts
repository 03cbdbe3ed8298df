import { once } from 'node:events';
import { Agent, createServer, type RequestListener } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { serveRegistry } from '@rollcall/registry/testing/registry';
import { loadSettings } from '@rollcall/settings';
import { defer } from '@rollcall/testing/cleanup';
import { certificate, folderWith } from '@rollcall/testing/files';
import { instance, recordingLogger } from '@rollcall/testing/fixtures';
import { call, freePort, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import express from 'express';
import { WebSocket, WebSocketServer } from 'ws';
import { Service, type ServiceOptions, serviceOptionsFrom, startService } from '.';

const hello: RequestListener = (_request, response) => response.end('hello');

async function setUp(options: Partial<ServiceOptions> = {}) {
  const { url, registry } = await serveRegistry();
  const logger = recordingLogger();
  const service = new Service({
    name: 'orders',
    port: 0,
    app: hello,
    registry: url,
    drainQuietMs: 0,
    handleSignals: false,
    logger,
    ...options,
  });
  defer(() => service.stop());
  const stored = () => registry.read.application('orders')?.instances[0];
  const health = (group = '') => call(`${service.url}/actuator/health${group}`);
  return { service, registry, stored, health, logger };
}

describe('starting', () => {
  it('takes one call for an express app, and hands back the discovery client', async () => {
    const { url, registry } = await serveRegistry();
    registry.register(instance('billing', 'b1'));
    const app = express().get('/hi', (_request, response) => response.send('hi'));
    const service = await startService({
      name: 'orders',
      port: 0,
      app,
      registry: url,
      info: { build: 7 },
      drainQuietMs: 0,
      logLevel: 'off',
    });
    defer(() => service.stop());

    expect(service.discovery.instances('billing')).toHaveLength(1);
    const { status, homePageUrl, statusPageUrl } = registry.read.instance('orders', service.instanceId!)!;
    expect([status, (await call(`${homePageUrl}hi`)).text]).toEqual(['UP', 'hi']);
    expect((await call(statusPageUrl!)).json).toEqual({ app: { name: 'orders' }, build: 7 });
    expect((await call(`${service.url}/actuator/prometheus`)).text).toContain(
      'http_server_requests_seconds_count{method="GET",status="200"} 1',
    );
  });

  it('is alive, but neither ready nor registered, until it has warmed up', async () => {
    const [entered, warm] = [deferred(), deferred()];
    const { service, stored, health } = await setUp({ warmUp: () => (entered.resolve(), warm.promise) });
    const starting = service.start();
    await entered.promise;
    expect([(await health('/liveness')).status, (await health('/readiness')).status, (await health()).status]).toEqual([
      200, 503, 503,
    ]);
    expect(stored()).toBeUndefined();
    warm.resolve();
    await starting;
    expect([(await health()).status, stored()?.status]).toEqual([200, 'UP']);
  });

  it('never registers if it is stopped while warming up, and cleans up after the warm-up', async () => {
    const [entered, warm] = [deferred(), deferred()];
    const order: string[] = [];
    const warmUp = async () => (entered.resolve(), await warm.promise, order.push('opened'));
    const { service, registry } = await setUp({
      warmUp,
      onClosing: () => warm.resolve(),
      onStop: () => order.push('closed'),
    });
    registry.on('registered', () => order.push('registered'));
    const starting = service.start();
    await entered.promise;
    await Promise.all([service.stop(), starting]);
    expect(order).toEqual(['opened', 'closed']);
  });

  it('is not ready before its cache is filled', async () => {
    const held = deferred<() => void>();
    const { url } = await serveRegistry({
      intercept: (request, _response, pass) => (request.url.includes('watch') ? held.resolve(pass) : pass()),
    });
    const { service, health } = await setUp({ registry: url, client: { startTimeoutMs: 600_000 } });
    const starting = service.start();
    const pass = await held.promise;
    expect((await health()).status).toBe(503);
    pass();
    await starting;
    expect((await health()).status).toBe(200);
  });

  it("lays settings over the program's options, field by field", () => {
    const args = [
      '--eureka.client.service-url.defaultZone=http://file',
      '--eureka.instance.metadata-map.b=file',
      '--server.port=1',
    ];
    const settings = loadSettings({ args, env: {}, cwd: folderWith() });
    const own = {
      name: 'orders',
      app: hello,
      port: 2,
      registry: 'http://code',
      client: { failFast: true, fetch: false },
    };
    expect(
      serviceOptionsFrom(settings, { ...own, instance: { zone: 'z', metadata: { a: 'code', b: 'code' } } }),
    ).toMatchObject({
      ...own,
      port: 1,
      registry: ['http://file'],
      instance: { zone: 'z', metadata: { a: 'code', b: 'file' } },
    });
    expect(serviceOptionsFrom(settings, { ...own, instance: false }).instance).toBe(false);
  });

  it('leaves nothing open when it fails', async () => {
    const port = await freePort();
    const { service } = await setUp({ port, registry: `127.0.0.1:${await freePort()}`, client: { failFast: true } });
    await expect(service.start()).rejects.toMatchObject({ code: 'REGISTRY_UNREACHABLE' });
    await expect(call(`http://127.0.0.1:${port}`)).rejects.toThrow('ECONNREFUSED');
    const hooks = { warmUp: jest.fn(), onStop: jest.fn() };
    await expect((await setUp({ port: (await serve(hello)).port, ...hooks })).service.start()).rejects.toThrow(
      'already in use',
    );
    expect(hooks.onStop).not.toHaveBeenCalled();
  });

  it('registers a TLS port as the secure one', async () => {
    const tls = await certificate('orders');
    const { service, stored } = await setUp({ tls });
    await service.start();
    expect(stored()).toMatchObject({ port: { enabled: false }, securePort: { number: service.port, enabled: true } });
    expect((await call(stored()!.healthCheckUrl!, { ca: tls.cert })).status).toBe(200);
  });
});

it("gives each request a scope that outlasts its body, and streams its breakers' figures until it stops", async () => {
  let runs = 0;
  const app: RequestListener = (request, response) =>
    request.resume().on('end', async () => {
      const load = () => service.breakers.command({ name: 'load' }).run(() => ++runs, { cacheKey: 'k' });
      response.end(`${await load()} ${await load()}`);
    });
  const { service } = await setUp({ app, shutdownTimeoutMs: 600_000 });
  await service.start();
  const agent = new Agent({ keepAlive: true });
  for (const expected of ['1 1', '2 2'])
    expect((await call(service.url!, { agent, method: 'POST', body: Buffer.alloc(1e6) })).text).toBe(expected);

  expect((await call(`${service.url}/actuator/prometheus`)).text).toContain(
    'rollcall_breaker_calls_total{name="load",outcome="fromCache"} 2',
  );
  const stream = (await open(`${service.url}/actuator/hystrix.stream`)).on('error', () => undefined);
  expect(String((await once(stream, 'data'))[0])).toContain('"rollingCountResponsesFromCache":2');
  await service.stop();
});

describe("a framework's server", () => {
  it('keeps its listeners and upgrades, whenever they were added, and gains the actuator', async () => {
    const app = createServer();
    const sockets = new WebSocketServer({ server: app }).on('connection', (socket) => socket.send('welcome'));
    const onClosing = () => sockets.clients.forEach((socket) => socket.close(1001));
    const { service, stored, health } = await setUp({ app, onClosing });
    app.on('request', hello);
    await service.start();
    expect([stored()?.port.number, (await health()).json.status]).toEqual([service.port, 'UP']);
    expect((await call(service.url!)).text).toBe('hello');
    const socket = new WebSocket(service.url!);
    expect(String((await once(socket, 'message'))[0])).toBe('welcome');
    const [[code]] = await Promise.all([once(socket, 'close'), service.stop()]);
    expect([code, app.listening]).toEqual([1001, false]);
  });

  it('stays where it listens already, and is registered as secure if it is', async () => {
    const { server: app, port } = await serve(hello, { tls: await certificate('orders') });
    const { service, stored } = await setUp({ app });
    await service.start();
    expect([service.url, stored()?.securePort]).toEqual([`https://127.0.0.1:${port}`, { number: port, enabled: true }]);
  });

  it.each([
    [{ addHook() {} }, 'For Fastify'],
    [{ getHttpServer() {} }, 'For NestJS'],
    [{ fetch() {} }, 'getRequestListener'],
    [createHttp2Server(), 'HTTP/2'],
    [express, 'pass express()'],
    [express.Router(), 'use(router)'],
    [undefined, 'Set app to'],
  ])('is asked for in place of a thing that is none, case %#', (app, remedy) => {
    expect(() => new Service({ name: 'orders', app })).toThrow(remedy);
  });
});

it('answers 500, and says what to pass, for a handler that returns a Response', async () => {
  const { service, logger } = await setUp({ app: async () => new Response('hello') });
  expect((await call((await service.start()).url!)).status).toBe(500);
  expect(logger.said('error')).toEqual([expect.stringContaining('getRequestListener')]);
});

describe('health', () => {
  it.each([
    ['PONG', 200],
    [{ rows: [] }, 200],
    [false, 503],
    ['DOWN', 503],
    [{ status: 'down' }, 503],
    [{ status: 'UNKNOWN' }, 503],
    [{ ok: false, status: 500 }, 503],
    [new Error('returned, and not thrown'), 503],
    [{ database: { status: 'up' } }, 200],
    [{ database: { status: 'down' } }, 503],
    [{ status: 'ok', details: {} }, 200],
    [{ status: 'error', details: {} }, 503],
  ])('answers an indicator that returns %j with %i', async (verdict, status) => {
    const { service, health, logger } = await setUp({ health: { it: async () => verdict } });
    await service.start();
    expect((await health()).status).toBe(status);
    expect(logger.said('warn').includes('The health indicator "it" is DOWN')).toBe(status === 503);
  });

  it('answers OPTIONS, by which Spring Boot Admin finds endpoints', async () => {
    const { url } = await (await setUp()).service.start();
    expect(await call(`${url}/actuator/info`, { method: 'OPTIONS' })).toMatchObject({
      status: 200,
      headers: { allow: 'GET, HEAD, OPTIONS' },
    });
  });

  it('names each indicator, keeps their errors to the log, and decides the status in the registry', async () => {
    let database = (): unknown => Promise.reject(new Error('login of hunter2 failed'));
    const { service, stored, health, logger } = await setUp({
      health: { database: () => database(), cache: () => ({ status: 'UP', details: { keys: 3 } }) },
      liveness: { loop: () => true },
      healthTimeoutMs: 30,
      instance: { healthCheckIntervalMs: 5 },
    });
    await service.start();
    expect(stored()).toMatchObject({ status: 'DOWN', metadata: { 'rollcall.failing': 'database' } });
    expect(await health()).toMatchObject({ status: 503 });
    expect((await health()).json).toEqual({
      status: 'DOWN',
      components: {
        loop: { status: 'UP' },
        database: { status: 'DOWN' },
        cache: { status: 'UP', details: { keys: 3 } },
        readinessState: { status: 'UP' },
      },
    });
    expect((await health('/liveness')).status).toBe(200);
    expect(logger.lines.filter(({ message }) => message.includes('health indicator'))).toMatchObject([
      { message: 'The health indicator "database" is DOWN', fields: { reason: 'login of hunter2 failed' } },
    ]);

    database = async () => undefined;
    await eventually(() => expect(stored()?.status).toBe('UP'));
    database = () => new Promise(() => undefined);
    await eventually(() => expect(stored()?.status).toBe('DOWN'));
  });
});

describe('stopping', () => {
  it('leaves the registry, serves for as long as requests come, and then closes', async () => {
    const { service, stored, health } = await setUp({ drainQuietMs: 1_000 });
    await service.start();
    const stopping = service.stop();
    await eventually(() => expect(stored()).toBeUndefined());
    expect((await health('/readiness')).status).toBe(503);
    // A caller that has not heard keeps it open well past the quiet time.
    for (const endAt = Date.now() + 1_500; Date.now() < endAt;) expect((await call(service.url!)).text).toBe('hello');
    await stopping;
    await expect(call(service.url!)).rejects.toThrow('ECONNREFUSED');
  });

  it('finishes a request in flight, closes idle connections, and only then runs onStop', async () => {
    const held = deferred<() => void>();
    const onStop = jest.fn();
    const { service } = await setUp({
      app: (_request, response) => held.resolve(() => response.end('done')),
      onStop,
      shutdownTimeoutMs: 600_000,
    });
    await service.start();
    const unused = connect(service.port!, '127.0.0.1').resume();
    await once(unused, 'connect');
    const reply = call(service.url!, { agent: new Agent({ keepAlive: true }) });
    const finish = await held.promise;
    const stopping = service.stop();
    await once(unused, 'close');
    expect(onStop).not.toHaveBeenCalled();
    finish();
    expect((await reply).text).toBe('done');
    await stopping;
    expect(onStop).toHaveBeenCalledTimes(1);
  });

  it('lets a large response reach a slow reader', async () => {
    const closing = deferred();
    const { service } = await setUp({
      app: (_request, response) => response.end(Buffer.alloc(30e6)),
      onClosing: closing.resolve,
    });
    await service.start();
    const reply = await open(service.url!, { agent: new Agent({ keepAlive: true }) });
    const stopping = service.stop();
    await closing.promise;
    expect((await buffer(reply)).length).toBe(30e6);
    await stopping;
  });

  it('keeps time for onStop when a stream never ends', async () => {
    let isCleanedUp = false;
    const onStop = () => nextTurn().then(() => (isCleanedUp = true));
    const { service } = await setUp({
      app: (_request, response) => response.flushHeaders(),
      onStop,
      shutdownTimeoutMs: 1_500,
    });
    await service.start();
    (await open(service.url!)).on('error', () => undefined);
    await service.stop();
    expect(isCleanedUp).toBe(true);
  });

  it('cuts off at the deadline a request and a hook that never end', async () => {
    const reached = deferred();
    const { service, logger } = await setUp({
      app: () => reached.resolve(),
      onStop: () => new Promise(() => undefined),
      shutdownTimeoutMs: 100,
    });
    await service.start();
    const reply = call(`${service.url}/slow?token=1`).catch(String);
    await reached.promise;
    await service.stop();
    expect(await reply).toContain('socket hang up');
    expect(logger.lines.find(({ message }) => message.includes('was cut')).fields).toEqual({
      connections: 1,
      requests: 1,
      first: ['GET /slow'],
    });
  });
});
