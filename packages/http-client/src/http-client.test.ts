import type { RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { fixedDiscovery, freePort, instanceAt, serve } from '@rollcall/testing';
import { createHttpClient, get, HttpError, post } from '.';

const endpoints = {
  find: get('/payments/:id/v{version}.json'),
  list: get('/payments'),
  create: post('/payments').body<object>(),
};

const echo: RequestListener = async (request, response) => {
  const { method, url, headers, socket } = request;
  response.setHeader('content-type', 'application/json');
  response.end(JSON.stringify({ method, url, headers, port: socket.localPort, body: await text(request) }));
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
