import type { RequestListener } from 'node:http';
import { Readable } from 'node:stream';
import { retryChoice } from '@rollcall/balancer';
import { Breakers, runInRequestScope } from '@rollcall/breaker';
import { defer } from '@rollcall/testing/cleanup';
import { fixedDiscovery, instanceAt } from '@rollcall/testing/fixtures';
import { echo, freePort, serve } from '@rollcall/testing/sockets';
import { deferred } from '@rollcall/testing/time';
import { createFetch } from '..';

const URL = 'http://payments/pay?a=1';

/** A number stands for an instance at that port. */
async function fetchOver(listeners: (RequestListener | number)[], options = {}) {
  const ports = await Promise.all(
    listeners.map(async (each) => (typeof each === 'number' ? each : (await serve(each)).port)),
  );
  return createFetch({ discovery: fixedDiscovery(...ports.map((port) => instanceAt('payments', port))), ...options });
}
const streamOf = (...chunks: (string | Buffer)[]) =>
  Readable.toWeb(Readable.from(chunks.map((chunk) => Buffer.from(chunk))));
const streaming = (method: string, ...chunks) => ({ method, body: streamOf(...chunks), duplex: 'half' });

it("takes turns, carries the request's trace headers, and shows the service's URL", async () => {
  const fetch = await fetchOver([echo, echo]);
  const scope = { headers: { traceparent: 't', baggage: 'inherited', cookie: 'c' } };
  const response = await runInRequestScope(scope, () => fetch(URL, { headers: { baggage: 'own' } }));
  const first = await response.json();
  expect([response.url, response.redirected, first.url]).toEqual([URL, false, '/pay?a=1']);
  expect(first.headers).toMatchObject({ traceparent: 't', baggage: 'own' });
  expect(first.headers.cookie).toBeUndefined();
  expect((await (await fetch(URL)).json()).port).not.toBe(first.port);
});

it('leaves other hosts alone, and names a service that is misspelt', async () => {
  const fetch = await fetchOver([echo]);
  const { url } = await serve(echo);
  const response = await runInRequestScope({ headers: { traceparent: 't' } }, () => fetch(url));
  expect((await response.json()).headers.traceparent).toBeUndefined();
  await expect(fetch('http://paymnets/')).rejects.toMatchObject({
    code: 'NO_INSTANCE',
    message: expect.stringContaining('did you mean "payments"?'),
  });
});

it.each([
  ['text', () => [URL, { method: 'POST', body: 'ab' }], '2'],
  ['a Request', () => [new Request(URL, { method: 'POST', body: 'ab' })], '2'],
  ['a stream', () => [URL, streaming('POST', 'a', 'b')], undefined],
  ['a Request with a stream', () => [new Request(URL, streaming('POST', 'a', 'b'))], undefined],
])('takes a POST of %s that was refused to another instance', async (_kind, args, length) => {
  const fetch = await fetchOver([await freePort(), echo]);
  const { body, headers } = await (await fetch(...args())).json();
  expect([body, headers['content-length']]).toEqual(['ab', length]);
});

it('may stand in for the global, twice over and inside a wrapper', async () => {
  const native = globalThis.fetch;
  defer(() => (globalThis.fetch = native));
  globalThis.fetch = await fetchOver([echo]);
  const second = await fetchOver([echo]);
  globalThis.fetch = (...args) => second(...args);
  for (const url of [URL, (await serve(echo)).url]) expect((await fetch(url)).status).toBe(200);
});

it("keeps a Request's cache mode, and a clone keeps the URL", async () => {
  const response = await (await fetchOver([echo]))(new Request(URL, { cache: 'no-store' }));
  expect([response.clone().url, (await response.json()).headers['cache-control']]).toEqual([URL, 'no-cache']);
});

it('sends a form with its own boundary', async () => {
  const body = new FormData();
  body.set('a', '1');
  const sent = await (await (await fetchOver([echo]))(URL, { method: 'POST', body })).json();
  expect(sent.body).toContain(sent.headers['content-type'].split('boundary=')[1]);
});

it('repeats a GET or a short PUT that may have arrived, and neither a POST nor a long stream', async () => {
  const dying: RequestListener = (request) => void request.resume().on('end', () => request.socket.destroy());
  const send = async (init) => (await fetchOver([dying, echo]))(URL, init);
  expect((await send({})).status).toBe(200);
  expect((await (await send(streaming('PUT', 'a', 'b'))).json()).body).toBe('ab');
  await expect(send({ method: 'POST' })).rejects.toThrow('fetch failed');
  await expect(send(streaming('PUT', Buffer.alloc(2 ** 20), 'b'))).rejects.toThrow('fetch failed');
});

it.each(['abort', 'cancel'])('streams a reply, and hangs up at %s', async (how) => {
  const closed = deferred();
  const listener = (_request, response) => response.on('close', closed.resolve).write('first');
  const controller = new AbortController();
  const reader = (await (await fetchOver([listener]))(URL, { signal: controller.signal })).body!.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
  if (how === 'cancel') await reader.cancel();
  else {
    controller.abort(new Error('enough'));
    await expect(reader.read()).rejects.toThrow('enough');
  }
  await closed.promise;
});

it('sets aside an instance that cuts its replies short', async () => {
  const cutting = jest.fn((request, response) => response.write('half', () => request.socket.destroy()));
  const fetch = await fetchOver([cutting, echo]);
  for (let turn = 0; turn < 20; turn++)
    await fetch(URL)
      .then((response) => response.text())
      .catch(String);
  expect(cutting).toHaveBeenCalledTimes(9);
});

it('times out, and opens a circuit that the breakers report', async () => {
  const breakers = new Breakers();
  const fetch = await fetchOver([() => undefined], { timeoutMs: 30, breakers, breaker: { volumeThreshold: 2 } });
  const codes = [];
  for (let turn = 0; turn < 4; turn++) codes.push(await fetch(URL).catch(({ code }) => code));
  expect([codes[0], codes[3]]).toEqual(['TIMEOUT', 'CIRCUIT_OPEN']);
  expect(breakers.command({ name: 'payments#fetch' }).state).toBe('open');
});

it('refuses what fetch would, and a signal that has fired, before it sends anything', async () => {
  const listener = jest.fn(echo);
  const fetch = await fetchOver([listener]);
  await expect(fetch(URL, { body: 'a' })).rejects.toThrow('cannot have body');
  await expect(fetch(URL, { signal: AbortSignal.abort(new Error('gone')) })).rejects.toThrow('gone');
  expect(listener).not.toHaveBeenCalled();
});

describe('a redirect', () => {
  const redirecting = (status: number, location: string) =>
    jest.fn((request, response) =>
      request.url === '/next' ? echo(request, response) : response.writeHead(status, { location }).end(),
    );
  const posting = { method: 'POST', body: 'ab', headers: { authorization: 'secret' } };

  it.each([
    [303, 'GET', ''],
    [307, 'POST', 'ab'],
  ])('with %i is followed by a %s', async (status, method, body) => {
    const response = await (await fetchOver([redirecting(status, '/next')]))(URL, posting);
    expect([response.url, response.redirected]).toEqual(['http://payments/next', true]);
    expect(await response.json()).toMatchObject({ method, body, headers: { authorization: 'secret' } });
  });

  it('takes no credentials elsewhere, and is left to a caller that asks', async () => {
    const fetch = await fetchOver([redirecting(302, (await serve(echo)).url)]);
    expect((await (await fetch(URL, posting)).json()).headers.authorization).toBeUndefined();
    expect((await fetch(URL, { redirect: 'manual' })).status).toBe(302);
    await expect(fetch(URL, { redirect: 'error' })).rejects.toThrow('redirect');
  });

  it('does not repeat a POST when it leads nowhere, and ends when it goes round', async () => {
    const listener = redirecting(303, `http://127.0.0.1:${await freePort()}/`);
    await expect((await fetchOver([listener, listener]))(URL, posting)).rejects.toThrow('fetch failed');
    expect(listener).toHaveBeenCalledTimes(1);
    await expect((await fetchOver([redirecting(302, '/again')]))(URL)).rejects.toThrow('20 redirects');
  });
});

it('waits for a service that has left the registry to come back, if its rule waits', async () => {
  const instance = instanceAt('payments', (await serve(echo)).port);
  const discovery = fixedDiscovery(instance);
  const fetch = createFetch({ discovery, balancer: () => ({ rule: retryChoice(undefined, { waitMs: 30_000 }) }) });
  await (await fetch(URL)).text();
  discovery.set();
  const calling = fetch(URL);
  setImmediate(() => discovery.set(instance));
  expect((await calling).status).toBe(200);
});
