import { createReadStream } from 'node:fs';
import type { RequestListener } from 'node:http';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { metadataWeights } from '@rollcall/balancer';
import { Breakers, runInRequestScope } from '@rollcall/breaker';
import { TrafficBook } from '@rollcall/core/traffic';
import { loadSettings } from '@rollcall/settings';
import { defer } from '@rollcall/testing/cleanup';
import { certificate, folderWith } from '@rollcall/testing/files';
import { fixedDiscovery, instanceAt, recordingLogger } from '@rollcall/testing/fixtures';
import { echo, freePort, serve } from '@rollcall/testing/sockets';
import { z } from 'zod';
import { controlsOf, createHttpClient, get, httpClientOptionsFrom, HttpError, post, put } from '.';

const endpoints = {
  find: get('/payments/:id/v{version}.json'),
  list: get('/payments'),
  create: post('/payments').body<object>(),
};

const answering =
  (status: number, body = '{"why":"no"}'): RequestListener =>
  (_request, response) =>
    response.writeHead(status, { 'content-type': 'application/json', location: '/elsewhere' }).end(body);

async function clientOf(listeners: RequestListener[], options: object = {}) {
  const servers = await Promise.all(listeners.map((listener) => serve(listener)));
  const discovery = fixedDiscovery(...servers.map(({ port }) => instanceAt('payments', port)));
  return createHttpClient({ service: 'payments', discovery, endpoints, ...options });
}

it('encodes path and query values exactly once', async () => {
  const client = await clientOf([echo]);
  const reply = await client.find({
    params: { id: "a/b %20'é", version: 2 },
    query: { tag: ['x y', '+'], none: undefined, zero: 0 },
  });
  expect(reply).toMatchObject({
    method: 'GET',
    url: '/payments/a%2Fb%20%2520%27%C3%A9/v2.json?tag=x%20y&tag=%2B&zero=0',
  });
});

it('posts JSON, with headers', async () => {
  const client = await clientOf([echo]);
  expect(await client.create({ body: { amount: 5 }, headers: { 'X-Trace': 't' } })).toMatchObject({
    method: 'POST',
    body: '{"amount":5}',
    headers: { 'content-type': 'application/json', 'x-trace': 't' },
  });
});

it('spreads calls over the instances', async () => {
  const client = await clientOf([echo, echo]);
  const [first, second] = [await client.list(), await client.list()];
  expect(first.port).not.toBe(second.port);
});

it('refuses a bad argument before sending, and without the fallback', async () => {
  const listener = jest.fn(echo);
  const client = await clientOf([listener], { fallback: { find: () => 'fallback', list: () => 'fallback' } });
  for (const id of ['', '.', '..', undefined]) {
    await expect(client.find({ params: { id, version: 1 } })).rejects.toThrow('The path parameter "id"');
  }
  await expect(client.list({ headers: { a: 'x\r\nb: y' } })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(listener).not.toHaveBeenCalled();
});

it('hands a 4xx to the caller, however often it comes', async () => {
  const client = await clientOf([answering(404)], {
    fallback: { list: () => 'fallback' },
    breaker: { volumeThreshold: 2 },
  });
  for (let turn = 0; turn < 4; turn++) {
    const error = await client.list().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(HttpError);
    expect(error).toMatchObject({ status: 404, body: { why: 'no' } });
  }
});

it.each([
  ['a 500', [answering(500, 'not JSON')], { status: 500, body: 'not JSON' }],
  ['a redirect', [answering(302)], { status: 302 }],
  ['a broken reply', [answering(200, '{')], { code: 'INVALID_REPLY' }],
  ['a reply that is too large', [answering(200, `"${'x'.repeat(2_000)}"`)], { code: 'INVALID_REPLY' }],
  ['no instance', [], { code: 'NO_INSTANCE' }],
])('falls back on %s, with the arguments and the cause', async (_name, listeners, cause) => {
  const client = await clientOf(listeners, { maxReplyBytes: 1_000, fallback: { list: (...args: unknown[]) => args } });
  expect(await client.list({ query: { a: 1 } })).toMatchObject([{ query: { a: 1 } }, cause]);
});

it('gives up on a service that hangs', async () => {
  const client = await clientOf([() => undefined], { timeoutMs: 30 });
  await expect(client.list()).rejects.toMatchObject({ code: 'TIMEOUT' });
});

it('keeps secrets out of its errors', async () => {
  const discovery = fixedDiscovery(instanceAt('payments', await freePort()));
  const client = createHttpClient({ service: 'payments', discovery, endpoints });
  const error = await client.list({ headers: { authorization: 'Bearer hunter2' } }).catch((thrown) => thrown);
  expect(error.message).toContain('ECONNREFUSED');
  expect(inspect(error, { depth: 10 })).not.toContain('hunter2');
});

async function clientWith<Declared>(declared: Declared, listener = echo, options: object = {}) {
  return createHttpClient({ url: (await serve(listener)).url, endpoints: declared, ...options });
}

describe('requests', () => {
  it('join the URL, the base path, the template and the defaults', async () => {
    const { url } = await serve(echo);
    const client = createHttpClient({
      url: `${url}/api/`,
      basePath: 'v1/',
      headers: { A: 'client', B: 'client', C: 'client' },
      query: { lang: 'en', page: 1 },
      endpoints: {
        search: get('/s/:id?fixed=1&q={q}&none={none}&in=({q})', {
          headers: { b: 'endpoint', c: 'endpoint' },
          listFormat: 'csv',
        }),
      },
    });
    const reply = await client.search({
      params: { id: 7, q: 'a&b' },
      query: { page: 2, tags: ['x', null, 'y'], at: new Date(0) },
      headers: { C: 3 },
    });
    expect(reply.url).toBe(
      '/api/v1/s/7?fixed=1&q=a%26b&in=(a%26b)&lang=en&page=2&tags=x%2Cy&at=1970-01-01T00%3A00%3A00.000Z',
    );
    expect(reply.headers).toMatchObject({ a: 'client', b: 'endpoint', c: '3' });
    await expect(client.search({ params: { id: {} } })).rejects.toThrow('"id" must be text');
  });

  it('carry a form, a multipart form, a stream, bytes, or nothing', async () => {
    const client = await clientWith({
      form: post('/').form(),
      parts: post('/').multipart(),
      stream: put('/').stream(),
      empty: post('/'),
    });
    expect(await client.form({ body: { a: 'x y', b: [1, 2] } })).toMatchObject({
      body: 'a=x%20y&b=1&b=2',
      headers: { 'content-type': 'application/x-www-form-urlencoded' },
    });
    expect((await client.stream({ body: Readable.from(['a', 'b']) })).body).toBe('ab');
    expect((await client.stream({ body: new Uint8Array([0, 104, 105]).subarray(1) })).body).toBe('hi');
    expect((await client.empty()).headers['content-type']).toBeUndefined();

    const { body, headers } = await client.parts({
      body: { 'a"\r\nb': 1, file: new File(['hi'], 'hi.txt', { type: 'text/plain' }) },
    });
    const parsed = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();
    expect([parsed.get('a"\r\nb'), parsed.get('file').name, await parsed.get('file').text()]).toEqual([
      '1',
      'hi.txt',
      'hi',
    ]);
  });

  it('pass through interceptors, an encoder and a decoder', async () => {
    const client = await clientWith({ send: post('/').body() }, echo, {
      interceptors: [
        async (request) => void (request.headers.authorization = 'first'),
        (request) => void (request.headers.authorization += ' second'),
      ],
      encoder: (value) => ({ body: `<v>${value}</v>`, contentType: 'text/xml' }),
      decoder: ({ body }) => [JSON.parse(body)],
    });
    expect(await client.send({ body: 1 })).toMatchObject([
      { body: '<v>1</v>', headers: { authorization: 'first second', 'content-type': 'text/xml' } },
    ]);
  });

  it('are checked again after the interceptors', async () => {
    const client = await clientOf([echo], {
      interceptors: [(request) => void (request.headers.a = 'x\ny')],
      fallback: { list: () => 'fallback' },
    });
    await expect(client.list()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });

  it('inherit trace and request-id headers, and no others', async () => {
    const client = await clientOf([echo]);
    const headers = { traceparent: 't', 'x-request-id': 'r', 'x-b3-traceid': 'b', cookie: 'c', authorization: 'a' };
    const reply = await runInRequestScope({ headers }, () => client.list({ headers: { 'X-Request-Id': 'own' } }));
    expect(Object.keys(headers).map((name) => reply.headers[name])).toEqual(['t', 'own', 'b', undefined, undefined]);
  });

  it('go through a proxy from the environment only to a fixed URL', async () => {
    const proxy = await serve((_request, response) => response.end('proxy'));
    const before = process.env;
    defer(() => (process.env = before));
    process.env = { http_proxy: proxy.url };
    const direct: RequestListener = (_request, response) => response.end('direct');
    expect([await (await clientOf([direct])).list(), await (await clientWith(endpoints, direct)).list()]).toEqual([
      'direct',
      'proxy',
    ]);
  });

  it('go over TLS to an enabled secure port', async () => {
    const tls = await certificate('payments');
    const discovery = fixedDiscovery(
      instanceAt('payments', 1, { securePort: { number: (await serve(echo, { tls })).port, enabled: true } }),
    );
    expect(
      await createHttpClient({ service: 'payments', discovery, endpoints, tls: { ca: tls.cert } }).list(),
    ).toMatchObject({ method: 'GET' });
  });
});

describe('replies', () => {
  it.each([
    ['application/problem+json', '\ufeff{"a":1}', { a: 1 }],
    ['text/plain; charset=iso-8859-1', Buffer.from('é', 'latin1'), 'é'],
    ['image/png', Buffer.from([255, 0]), Buffer.from([255, 0])],
    ['application/json', '', undefined],
  ])('of type %s are decoded', async (type, body, expected) => {
    const client = await clientOf([(_request, response) => response.setHeader('content-type', type).end(body)]);
    expect(await client.list()).toEqual(expected);
  });

  it('are checked against a schema', async () => {
    const declared = {
      good: get('/').returns(z.object({ why: z.string().toUpperCase() })),
      bad: get('/').returns(z.object({ why: z.number() })),
    };
    const client = await clientWith(declared, answering(200));
    expect(await client.good()).toEqual({ why: 'NO' });
    await expect(client.bad()).rejects.toMatchObject({
      code: 'INVALID_REPLY',
      message: expect.stringContaining('body.why:'),
    });
  });

  it('with 404 can be dismissed, or taken raw', async () => {
    const client = await clientWith({ dismissed: get('/').dismiss404(), raw: get('/').raw() }, answering(404));
    expect([await client.dismissed(), await client.raw()]).toMatchObject([
      undefined,
      { status: 404, body: { why: 'no' } },
    ]);
    expect(await (await clientOf([answering(404)], { dismiss404: true })).list()).toBeUndefined();
  });

  it.each([
    [409, 'thrown: no', 0],
    [500, 'fallback: no', 1],
  ])("with %i become the error decoder's error, and count by their status", async (status, expected, errors) => {
    const client = await clientOf([answering(status)], {
      errorDecoder: ({ body }) => new RangeError(body.why),
      fallbackFactory: (cause) => ({ list: () => `fallback: ${cause.message}` }),
    });
    expect(await client.list().catch((error) => error instanceof RangeError && `thrown: ${error.message}`)).toBe(
      expected,
    );
    expect(controlsOf(client).breakers.list.snapshot().health.errors).toBe(errors);
  });

  it('that redirect are followed only when asked', async () => {
    const listener: RequestListener = (request, response) =>
      (request.url === '/elsewhere' ? echo : answering(302))(request, response);
    expect((await (await clientOf([listener], { followRedirects: true })).list()).url).toBe('/elsewhere');
  });
});

describe('retries', () => {
  const declared = {
    read: get('/'),
    write: post('/').body(),
    safeWrite: post('/', { idempotent: true }).body(),
    upload: put('/').stream(),
  };
  const over = (...servers: string[]) => createHttpClient({ service: 'payments', servers, endpoints: declared });
  const resetting = async () =>
    (await serve((request) => request.resume().on('end', () => request.socket.resetAndDestroy()))).url;

  it('send any request on after a refused connection or a failed handshake, a stream with all its bytes', async () => {
    const good = (await serve(echo)).url;
    for (const bad of [
      `127.0.0.1:${await freePort()}`,
      (await serve(echo, { tls: await certificate('stranger') })).url,
    ]) {
      expect((await over(bad, good).write({ body: 1 })).body).toBe('1');
      expect((await over(bad, good).upload({ body: Readable.from(['a', 'b']) })).body).toBe('ab');
    }
  });

  it('repeat one that may have arrived only if it is idempotent and its body can be sent again', async () => {
    const servers = [await resetting(), (await serve(echo)).url];
    expect((await over(...servers).read()).method).toBe('GET');
    expect((await over(...servers).safeWrite({ body: 1 })).body).toBe('1');
    await expect(over(...servers).write({ body: 1 })).rejects.toMatchObject({ code: 'CALL_FAILED' });
    await expect(over(...servers).upload({ body: Readable.from(['a']) })).rejects.toMatchObject({
      code: 'CALL_FAILED',
    });
  });

  it('move on from a server that never finishes connecting', async () => {
    const silent = await serve(echo);
    silent.server.removeAllListeners('connection').on('connection', (socket) => defer(() => socket.destroy()));
    const servers = [silent.url.replace('http', 'https'), (await serve(echo)).url];
    const client = createHttpClient({ service: 'payments', servers, endpoints: declared, connectTimeoutMs: 300 });
    expect((await client.write({ body: 1 })).body).toBe('1');
  });

  it("do not blame a server for the caller's own broken stream", async () => {
    const client = over((await serve((request) => request.resume())).url);
    const body = new Readable({ read: () => body.destroy(new Error('disk')) });
    await expect(client.upload({ body })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('disk'),
    });
    const { balancer } = controlsOf(client);
    expect(balancer.stats.of(balancer.servers()[0]).successiveConnectionFailures).toBe(0);
  });
});

it("takes a method's own timeout over the client's, and that over the default setting", async () => {
  const breakers = new Breakers({ commands: { default: { timeoutMs: 1 } } });
  const declared = { own: get('/', { timeoutMs: 30 }), plain: get('/') };
  const timeouts = (options: object) =>
    Object.values(controlsOf(createHttpClient({ url: '127.0.0.1:1', endpoints: declared, ...options })).breakers).map(
      ({ tuning }) => tuning.timeoutMs,
    );
  expect([timeouts({}), timeouts({ breakers }), timeouts({ breakers, name: 'other', timeoutMs: 20 })]).toEqual([
    [30, 10_000],
    [30, 1],
    [30, 20],
  ]);
});

describe('the log', () => {
  async function logOf(
    logLevel: string,
    body: unknown = { user: 'ann', nested: { password: 'hunter2' }, pin: 'hunter2' },
    more = {},
  ) {
    const logger = recordingLogger();
    const listener: RequestListener = (_request, response) =>
      response
        .writeHead(200, { 'set-cookie': 'hunter2', location: '/x?token=hunter2' })
        .end('access_token=hunter2&ok=1');
    const client = await clientOf([listener], { logLevel, logger, secretNames: ['PIN'], ...more });
    await client.create({
      body,
      query: { api_key: 'hunter2', q: 'seen' },
      headers: { Authorization: 'hunter2', 'X-Api-Key': 'hunter2' },
    });
    expect(JSON.stringify(logger.lines)).not.toContain('hunter2');
    return logger.lines;
  }

  it('has more at each level, and no secret at any', async () => {
    expect(await logOf('NONE')).toEqual([]);
    expect(await logOf('BASIC')).toEqual([
      {
        level: 'info',
        fields: {},
        message: expect.stringMatching(/^\[payments#create\] ---> POST http:\S+\/payments\?api_key=\*\*\*&q=seen$/),
      },
      { level: 'info', fields: {}, message: expect.stringMatching(/^\[payments#create\] <--- 200 \(\d+ ms\)$/) },
    ]);
    expect((await logOf('HEADERS'))[0].fields).toMatchObject({
      headers: { authorization: '***' },
      bodyBytes: 62,
      body: undefined,
    });
    expect((await logOf('FULL')).map(({ fields }) => fields.body)).toEqual([
      '{"user":"ann","nested":{"password":"***"},"pin":"***"}',
      'access_token=***&ok=1',
    ]);
  });

  it('masks XML too, and cuts a long body short', async () => {
    const [{ fields }] = await logOf('FULL', `<a><password>hunter2</password>${'x'.repeat(9_000)}</a>`, {
      encoder: (body) => ({ body }),
    });
    expect(fields.body).toMatch(/^<a><password>\*\*\*<\/password>x{4000,4096}…$/);
  });
});

it("runs on a team's Feign and Ribbon settings", async () => {
  const text = `
feign.client.config.default: { readTimeout: 30000, decode404: true, defaultRequestHeaders: { X-Team: shop } }
spring.cloud.openfeign.client.config.payments:
  connectTimeout: 500
  defaultRequestHeaders: { Accept: [application/json, text/plain] }
  defaultQueryParameters: { v: [1, 2] }
payments.ribbon: { listOfServers: "127.0.0.1:${await freePort()}, ${(await serve(echo)).url}", ReadTimeout: 1 }
feign.client.config.broken.url: ftp://x
`;
  const settings = loadSettings({ cwd: folderWith({ 'application.yml': text }), args: [], env: {} });
  const options = httpClientOptionsFrom(settings, 'payments', {
    headers: { 'x-own': 'kept', 'x-team': 'beaten' },
    balancer: { retry: { backoffMs: 1 } },
  });
  expect(options.balancer.retry).toMatchObject({ backoffMs: 1, attemptTimeoutMs: 30_500 });
  const client = createHttpClient({ endpoints, ...options });
  expect(await client.list()).toMatchObject({
    url: '/payments?v=1&v=2',
    headers: { 'x-own': 'kept', 'x-team': 'shop', accept: 'application/json, text/plain' },
  });
  expect([options.dismiss404, options.connectTimeoutMs, controlsOf(client).breakers.list.tuning.timeoutMs]).toEqual([
    true,
    500,
    61_000,
  ]);
  expect(() => httpClientOptionsFrom(settings, 'broken')).toThrow('yml:8: feign.client.config.broken.url must be');
});

describe('a file as the body', () => {
  const uploads = { endpoints: { send: put('/').stream() } };

  it('fails the call, and not the process, when it is missing', async () => {
    const client = await clientOf([echo], uploads);
    await expect(client.send({ body: createReadStream(`${folderWith({})}/none`) })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      cause: { code: 'ENOENT' },
    });
  });

  it('is closed even if it was never sent', async () => {
    const body = createReadStream(__filename);
    await expect((await clientOf([], uploads)).send({ body })).rejects.toMatchObject({ code: 'NO_INSTANCE' });
    expect(body.destroyed).toBe(true);
  });
});

it.each([
  'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  'application/pdf;charset=UTF-8',
  undefined,
])('leaves the bytes of %s as they are', async (type) => {
  const bytes = Buffer.from([0x50, 0xff, 0xfe]);
  const client = await clientOf([
    (_request, response) => response.writeHead(200, type && { 'content-type': type }).end(bytes),
  ]);
  expect(await client.list()).toEqual(bytes);
});

it('holds a 404, a 304 and an unknown version against no circuit, even one that was made beforehand', async () => {
  const breakers = new Breakers();
  const breaker = breakers.command({ name: 'payments#list' });
  const client = await clientOf([({ headers }, response) => response.writeHead(Number(headers['x-status'])).end()], {
    breakers,
    balancer: { rule: metadataWeights({ ignoreUnknownVersion: false }) },
  });
  for (const status of [404, 304])
    await expect(client.list({ headers: { 'x-status': status } })).rejects.toMatchObject({ status });
  await expect(client.list({ headers: { 'x-version': 'none' } })).rejects.toMatchObject({ code: 'NO_INSTANCE' });
  expect(breaker.snapshot().health.calls).toBe(0);
});

it('counts its calls with those of a discovery that is wrapped', async () => {
  const own = { ...fixedDiscovery(instanceAt('payments', (await serve(echo)).port)), traffic: new TrafficBook() };
  const discovery = { ...own, instances: (name: string) => own.instances(name).filter(({ app }) => app !== 'OLD') };
  await createHttpClient({ service: 'payments', discovery, endpoints }).list();
  expect(await own.traffic.readCalls(performance.now())).toMatchObject([{ name: 'payments' }]);
});

it('has no instance, and still no open circuit, however many calls fail for it', async () => {
  const discovery = fixedDiscovery();
  const client = createHttpClient({ service: 'payments', discovery, endpoints });
  for (let calls = 0; calls < 30; calls++) await expect(client.list()).rejects.toMatchObject({ code: 'NO_INSTANCE' });
  discovery.set(instanceAt('payments', (await serve(echo)).port));
  expect(await client.list()).toMatchObject({ url: '/payments' });
});

it("sends the client's content type, no header that is null, and no NaN", async () => {
  const client = await clientOf([echo], { headers: { 'Content-Type': 'application/vnd.api+json' } });
  const { headers } = await client.create({ body: {}, headers: { 'x-none': null } });
  expect([headers['content-type'], headers['x-none']]).toEqual(['application/vnd.api+json', undefined]);
  await expect(client.find({ params: { id: NaN, version: 1 } })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

it('masks secrets that lie inside other values', async () => {
  const logger = { ...recordingLogger(), info: jest.fn() };
  const client = await clientOf([answering(200)], { logLevel: 'FULL', logger });
  await client.create({
    query: { back: 'https://a.test/?x=1&token=hush' },
    body: {
      url: 'https://a.test/?token=hush',
      json: '{"password":"hush"}',
      xml: '<secret><![CDATA[hush]]></secret>',
      shown: 'plain',
    },
  });
  expect(JSON.stringify(logger.info.mock.calls)).toContain('plain');
  expect(JSON.stringify(logger.info.mock.calls)).not.toContain('hush');
});
