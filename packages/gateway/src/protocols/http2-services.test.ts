import { once } from 'node:events';
import { constants } from 'node:http2';
import { connect, createServer, type Socket } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { Breakers } from '@rollcall/breaker';
import { defer } from '@rollcall/testing/cleanup';
import { certificate } from '@rollcall/testing/files';
import { instanceAt } from '@rollcall/testing/fixtures';
import { exchange, http2Session, serveHttp2 } from '@rollcall/testing/http2';
import { call, echo, open } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { gatewayFrom, gatewayTo } from '../../testing/gateway';
import type { GatewayOptions } from '..';

const metadata = { 'rollcall.http2': 'true' };
const mirror = async (stream, headers, raw) => {
  const body = await text(stream);
  stream.respond({ 'content-type': 'application/json' });
  stream.end(JSON.stringify({ headers, raw, body }));
};

/** Its callers speak HTTP/1.1, unless they open a session. */
async function setUp(onStream, options: GatewayOptions = {}, serverOptions = {}) {
  const [made, service] = await Promise.all([gatewayTo(echo, options, true), serveHttp2(onStream, serverOptions)]);
  made.discovery.set(instanceAt('orders', service.port, { metadata }));
  const get = (path = '', more = {}) => call(`${made.url}/orders${path}`, { http1: true, ...more });
  return { ...made, service, get };
}

it('calls an instance that asks for it over HTTP/2, on one connection', async () => {
  const { get, service } = await setUp(mirror);
  const headers = { 'x-tag': ['a', 'b'], 'user-agent': ['c', 'd'], 'http2-settings': 'x', 'x-name': 'Ã©' };
  const replies = await Promise.all(
    [1, 2, 3].map(() => get('/a//b?c', { method: 'PUT', body: Buffer.from('hi'), headers })),
  );
  expect(replies[0].json).toMatchObject({
    body: 'hi',
    headers: { ':path': '/a//b?c', ':authority': `127.0.0.1:${service.port}`, 'user-agent': 'c, d', 'x-name': 'Ã©' },
  });
  expect(service.sessions.size).toBe(1);
});

it('calls a route that asks for it over HTTP/2, with TLS', async () => {
  const tls = await certificate('orders');
  const service = await serveHttp2(mirror, tls);
  const yaml = (value: string) =>
    `spring.cloud.gateway.routes: [{ uri: '${service.url}', metadata: { http2: ${value} } }]`;
  const { url, gateway } = await gatewayFrom(yaml('true'));
  expect((await call(url)).status).toBe(502);
  gateway.setTls({ ca: tls.cert });
  expect((await call(url)).json.headers[':scheme']).toBe('https');
  gateway.setTls({});
  expect((await call(url)).status).toBe(502);
  expect(await gatewayFrom(yaml('maybe')).catch(String)).toContain('must be true or false');
});

it('passes trailers to callers of both protocols', async () => {
  const { url } = await setUp((stream) => {
    stream.respond({}, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ digest: 'abc' })).end('body');
  });
  expect(await exchange(http2Session(url), { ':path': '/orders' })).toMatchObject({
    text: 'body',
    trailers: { digest: 'abc' },
  });
  const reply = await open(`${url}/orders`, { http1: true });
  expect([await text(reply), reply.trailers]).toEqual(['body', { digest: 'abc' }]);
});

it('opens more connections when the instance allows few streams on each', async () => {
  const held = [];
  const release = () => held.forEach((stream) => stream.respond({}, { endStream: true }));
  const { get, service } = await setUp(
    (stream) => held.push(stream) === 6 && release(),
    {},
    { settings: { maxConcurrentStreams: 2 } },
  );
  const replies = await Promise.all(Array.from({ length: 6 }, () => get()));
  expect([replies.map(({ status }) => status), service.sessions.size]).toEqual([Array(6).fill(200), 3]);
});

it.each([
  ['refuses', constants.NGHTTP2_REFUSED_STREAM, 200, 2],
  ['resets', constants.NGHTTP2_INTERNAL_ERROR, 502, 1],
])('repeats a POST that the instance %s only if it was not taken', async (_how, code, status, expected) => {
  let deliveries = 0;
  const { get } = await setUp(
    (stream, ...rest) => (++deliveries === 1 ? stream.close(code) : mirror(stream, ...rest)),
    {
      balancer: () => ({ retry: { nextServer: 0 } }),
    },
  );
  const reply = await get('', { method: 'POST', body: 'hi' });
  expect([reply.status, deliveries, reply.json.body]).toEqual([status, expected, status === 200 ? 'hi' : undefined]);
});

it('takes a reset without an error for no end of the reply', async () => {
  const sent = deferred<() => void>();
  const { url } = await setUp((stream) => {
    stream.respond();
    stream.write('half', () => sent.resolve(() => stream.destroy()));
  });
  const reply = await open(`${url}/orders`, { http1: true });
  (await sent.promise)();
  await expect(text(reply)).rejects.toThrow('aborted');
});

it('gives a slow caller all of a reply whose instance has since closed the connection', async () => {
  const gone = deferred();
  const size = 200 * 1024;
  const wait = { name: 'wait', type: 'post' as const, run: () => gone.promise };
  const { url } = await setUp(
    (stream) => {
      const { session } = stream;
      stream.respond();
      stream.end(Buffer.alloc(size));
      stream.on('close', () => session.on('close', gone.resolve).close());
    },
    { filters: [wait] },
  );
  expect(await buffer(await open(`${url}/orders`, { http1: true }))).toHaveLength(size);
});

it('moves to a new connection before its resets would cost the instance all calls on the old', async () => {
  let arrived = deferred();
  const { url, service } = await setUp(() => arrived.resolve());
  const resets = new Map();
  service.server.on('stream', ({ session }) => resets.set(session, (resets.get(session) ?? 0) + 1));
  const session = http2Session(url);
  for (let turn = 0; turn < 130; turn++) {
    arrived = deferred();
    const { cancel, stream } = exchange(session, { ':path': '/orders' });
    await arrived.promise;
    cancel();
    await once(stream, 'error');
  }
  expect(Math.max(...resets.values())).toBeLessThan(105);
  await eventually(() => expect(service.sessions.size).toBe(1));
});

it('answers 502 to headers over 64 KB, and holds them against no circuit', async () => {
  const breakers = new Breakers();
  const half = 'x'.repeat(40_000);
  const respond = (stream) => stream.respond({ a: half, b: half }, { endStream: true });
  const { get } = await setUp(respond, { breakers }, { maxSendHeaderBlockLength: 200_000 });
  expect((await get()).json).toMatchObject({ status: 502, detail: expect.stringContaining('headers') });
  expect(breakers.snapshot().commands[0].health.errors).toBe(0);
});

it.each([413, 502])(
  'gives %i, and frees the stream, when an upload is stopped by a reset with no error',
  async (status) => {
    const { get, service } = await setUp(async (stream) => {
      await eventually(() => expect(stream.readableLength).toBeGreaterThan(60_000));
      const { session } = stream;
      if (status === 413) stream.respond({ ':status': status }, { endStream: true });
      session.ping(() => (stream.destroy(), session.close()));
    });
    const reply = await get('', { method: 'POST', body: Buffer.alloc(2 ** 21), headers: { connection: 'keep-alive' } });
    expect(reply.status).toBe(status);
    await eventually(() => expect(service.sessions.size).toBe(0));
  },
);

it('spends no body that is too large to keep until the instance has shown that it took the request', async () => {
  const count = async (stream) => {
    const { length } = await buffer(stream);
    stream.respond();
    stream.end(String(length));
  };
  const { url, service, discovery } = await setUp(count, {}, { settings: { initialWindowSize: 2 ** 24 } });
  service.server.on('session', (session) => session.setLocalWindowSize(2 ** 24));
  // A link on which the instance's GOAWAY can be held up.
  const links: Socket[] = [];
  const link = createServer((near) => {
    const far = connect(service.port, '127.0.0.1');
    for (const socket of [near, far]) defer(() => void socket.on('error', () => undefined).destroy());
    near.pipe(far).pipe(near);
    links.push(far);
  });
  defer(() => void link.close());
  await once(link.listen(0, '127.0.0.1'), 'listening');
  discovery.set(instanceAt('orders', link.address().port, { metadata }));
  const post = (size: number) => call(`${url}/orders`, { method: 'POST', body: Buffer.alloc(size), http1: true });
  await post(1);
  const [far] = links;
  const { bytesWritten } = far.pause();
  for (const session of service.sessions) session.close();
  const posting = post(2 ** 22);
  await eventually(() => expect(far.bytesWritten - bytesWritten).toBeGreaterThan(190_000));
  // Other requests go through meanwhile, so the gateway has had time to send more.
  for (let turn = 0; turn < 20; turn++) await call(`${url}/none`);
  far.resume();
  expect((await posting).text).toBe(String(2 ** 22));
});
