import { once } from 'node:events';
import { IncomingMessage } from 'node:http';
import { constants } from 'node:http2';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { exchange, http2Session } from '@rollcall/testing/http2';
import { call, echo, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';
import { createGateway } from '..';

const ORDERS = { ':path': '/orders' };

it('chooses the protocol by ALPN under TLS', async () => {
  const [tls, upstream] = await Promise.all([certificate('front'), serve(echo)]);
  const gateway = createGateway({ routes: [{ id: 'all', uri: upstream.url }] });
  defer(() => gateway.stop());
  const { url, server } = await serve(gateway.handle, { tls });
  gateway.attach(server, { http2: true });
  const reply = await exchange(http2Session(url, { ca: tls.cert }), {});
  expect(JSON.parse(reply.text).headers['x-forwarded-proto']).toBe('https');
  expect((await call(url, { ca: tls.cert })).status).toBe(200);
});

it('tells HTTP/1.1 from HTTP/2 however the first bytes are split', async () => {
  const { front } = await gatewayTo(echo, {}, true);
  const socket = connect(front.port, '127.0.0.1').setNoDelay();
  socket.write('P');
  await eventually(() => expect([...front.sockets][0].bytesRead).toBe(1));
  socket.write('UT /orders HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  expect(await text(socket)).toContain('"method":"PUT"');
});

it('says once what to set when a caller speaks HTTP/2 unbidden', async () => {
  const { url, logger } = await gatewayTo(echo, {}, false);
  for (let turn = 0; turn < 2; turn++) await exchange(http2Session(url), ORDERS);
  await eventually(() => expect(logger.said('warn')).toEqual([expect.stringContaining('server.http2.enabled=true')]));
});

it('shows filters a request like any other, and joins split cookies', async () => {
  const seen = deferred<IncomingMessage>();
  const filters = [{ name: 'look', type: 'pre' as const, run: ({ incoming }) => seen.resolve(incoming) }];
  const { url } = await gatewayTo(echo, { filters }, true);
  const headers = { ...ORDERS, ':authority': 'shop.test', cookie: ['a=1', 'b=2'], 'x-tag': ['c', 'd'] };
  expect(JSON.parse((await exchange(http2Session(url), headers)).text).headers.cookie).toBe('a=1; b=2');
  const incoming = await seen.promise;
  expect(incoming).toBeInstanceOf(IncomingMessage);
  expect([incoming.headers, incoming.headersDistinct['x-tag'], incoming.socket.localAddress]).toEqual([
    { host: 'shop.test', cookie: 'a=1; b=2', 'x-tag': 'c, d' },
    ['c', 'd'],
    '127.0.0.1',
  ]);
});

it('refuses large headers, unknown methods and CONNECT, and keeps the connection', async () => {
  const session = http2Session((await gatewayTo(echo, {}, true)).url, { maxSendHeaderBlockLength: 200_000 });
  const outcome = async (headers: object) => {
    const reply = await exchange(session, headers);
    return reply.headers[':status'] ?? `reset ${reply.reset}`;
  };
  expect(await outcome({ ...ORDERS, big: 'x'.repeat(17_000) })).toBe(431);
  expect(await outcome({ ...ORDERS, a: 'x'.repeat(40_000), b: 'x'.repeat(40_000) })).toBe('reset 11');
  expect(await outcome({ ...ORDERS, ':method': 'get' })).toBe(400);
  expect(await outcome({ ':method': 'CONNECT', ':authority': '127.0.0.1:1' })).toBe(400);
  expect(await outcome({ ...ORDERS, big: 'x'.repeat(16_000) })).toBe(200);
});

it('refuses streams beyond its limit', async () => {
  const { url } = await gatewayTo(() => undefined, {}, { maxStreams: 2 });
  // These leave before the client has heard of the limit.
  const session = http2Session(url);
  const [, , third] = [1, 2, 3].map(() => exchange(session, ORDERS));
  expect([(await third).reset, session.remoteSettings.maxConcurrentStreams]).toEqual([
    constants.NGHTTP2_REFUSED_STREAM,
    2,
  ]);
});

it('sends away a connection that resets too many streams, and lets its other requests finish', async () => {
  const held = deferred<() => void>();
  const { url, logger } = await gatewayTo(
    ({ url }, response) => url === '/held' && held.resolve(() => response.end('done')),
    {},
    { maxResets: 10 },
  );
  const session = http2Session(url);
  const patient = exchange(session, { ':path': '/orders/held' });
  const finish = await held.promise;
  const doomed = Array.from({ length: 60 }, () => exchange(session, ORDERS));
  await new Promise((resolve) => session.ping(resolve));
  for (const { cancel } of doomed) cancel();
  await once(session, 'goaway');
  finish();
  expect([(await patient).text, logger.said('warn')]).toEqual(['done', [expect.stringContaining('too many requests')]]);
});

it.each(['idle', 'draining'])('sends GOAWAY when it is %s', async (state) => {
  const { url, front, gateway } = await gatewayTo(echo, {}, true);
  if (state === 'idle') front.server.keepAliveTimeout = 200;
  const session = http2Session(url);
  const told = once(session, 'goaway');
  await exchange(session, ORDERS);
  if (state === 'draining') gateway.drain();
  expect((await told)[0]).toBe(0);
  await eventually(() => expect(front.sockets.size).toBe(0));
});

it('never lets half of a body pass for a whole one, in either direction', async () => {
  const [reached, outcome] = [deferred(), deferred()];
  const { url } = await gatewayTo(
    (incoming, response) => {
      if (incoming.method === 'GET') response.write('half', () => response.destroy());
      else incoming.on('data', reached.resolve).on('close', () => outcome.resolve(incoming.complete));
    },
    {},
    true,
  );
  const session = http2Session(url);
  expect((await exchange(session, ORDERS)).reset).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  const upload = session.request({ ...ORDERS, ':method': 'POST' }).on('error', () => undefined);
  upload.write('half');
  await reached.promise;
  session.destroy();
  expect(await outcome.promise).toBe(false);
});

it('passes on an empty body that has ended before anything reads it', async () => {
  const filters = [{ name: 'wait', type: 'pre' as const, run: () => new Promise((resolve) => session.ping(resolve)) }];
  const session = http2Session((await gatewayTo(echo, { filters }, true)).url);
  const reply = await exchange(session, { ...ORDERS, ':method': 'POST' }, '');
  expect(JSON.parse(reply.text)).toMatchObject({ method: 'POST', body: '' });
});

it('asks for a body only when it is wanted, and sends a header twice that HTTP/2 takes once', async () => {
  const { url } = await gatewayTo(
    (incoming, response) => echo(incoming, response.setHeader('x-content-type-options', ['nosniff', 'nosniff'])),
    {},
    true,
  );
  const upload = http2Session(url).request({ ...ORDERS, ':method': 'PUT', expect: '100-continue' });
  const [headers] = await once(
    upload.on('continue', () => upload.end('hi')),
    'response',
  );
  expect([headers['x-content-type-options'], JSON.parse(await text(upload)).body]).toEqual(['nosniff', 'hi']);
});

it("answers 500 to a filter's header that would split in two", async () => {
  const run = ({ response }) => void (response.headers['x-name'] = 'a\0\0set-cookie\0b');
  const { url } = await gatewayTo(echo, { filters: [{ name: 'bad', type: 'post', run }] }, true);
  const { headers } = await exchange(http2Session(url), ORDERS);
  expect([headers[':status'], headers['set-cookie']]).toEqual([500, undefined]);
});

it('frees the service when a caller resets, with no error, a stream that is held up both ways', async () => {
  const { url, upstream } = await gatewayTo((_incoming, response) => response.write(Buffer.alloc(2 ** 24)), {}, true);
  const stream = http2Session(url).request({ ...ORDERS, ':method': 'POST' });
  stream.write(Buffer.alloc(2 ** 23));
  await eventually(() => expect(stream.readableLength).toBeGreaterThan(60_000));
  stream.destroy();
  await eventually(() => expect(upstream.sockets.size).toBe(0));
});

it('cuts a whole reply that the caller leaves no room for', async () => {
  const { url } = await gatewayTo(echo, { readerTimeoutMs: 50 }, true);
  const session = http2Session(url, { settings: { initialWindowSize: 0 } });
  expect(await exchange(session, ORDERS)).toMatchObject({ text: '', reset: constants.NGHTTP2_CANCEL });
});

it.each([
  [205, 205, ''],
  [999, 502, expect.stringContaining('The status 999')],
])('makes a valid reply of a %i with a body', async (given, status, text) => {
  const { url } = await gatewayTo(
    ({ socket }) => socket.write(`HTTP/1.1 ${given} X\r\ncontent-length: 2\r\n\r\nhi`),
    {},
    true,
  );
  expect(await exchange(http2Session(url), ORDERS)).toMatchObject({ headers: { ':status': status }, text, reset: 0 });
});
