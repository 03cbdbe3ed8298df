import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { instanceAt } from '@rollcall/testing/fixtures';
import { call, echo, freePort, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { Registry } from 'prom-client';
import { WebSocket, WebSocketServer } from 'ws';
import { gatewayTo } from '../../testing/gateway';
import type { GatewayOptions } from '..';

const HANDSHAKE = {
  connection: 'Upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==',
};

async function setUp(options?: GatewayOptions) {
  const parts = await gatewayTo(echo, options);
  const server = new WebSocketServer({ server: parts.upstream.server });
  server.on('connection', (socket, { url, headers }) => {
    socket.send(JSON.stringify({ url, headers }));
    socket.on('message', (data) => socket.send(data)).on('error', () => undefined);
  });
  const dial = async (path = '/orders', headers = {}) => {
    const socket = new WebSocket(parts.url.replace('http', 'ws'), 'chat', {
      headers,
      finishRequest: (request) => Object.assign(request, { path }).end(),
    });
    const [[upgrade], [greeting]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'message')]);
    return { socket: socket.on('error', () => undefined), upgrade, seen: JSON.parse(greeting) };
  };
  const allClosed = () =>
    eventually(() => expect([parts.front.sockets.size, parts.upstream.sockets.size]).toEqual([0, 0]));
  return { ...parts, server, dial, allClosed };
}

it('goes through the routes, the filters and the balancer, past an instance that is down', async () => {
  const { dial, discovery, upstream } = await setUp({
    defaultFilters: ['AddRequestHeader=X-In,1', 'AddResponseHeader=X-Out,2'],
    timeoutMs: 5_000,
  });
  discovery.set(instanceAt('orders', await freePort()), instanceAt('orders', upstream.port));
  const { socket, upgrade, seen } = await dial('/orders/a//b%2F?', { 'x-forwarded-for': 'forged' });
  expect(seen).toMatchObject({ url: '/a//b%2F?', headers: { 'x-in': '1', 'x-forwarded-for': '127.0.0.1' } });
  expect([socket.protocol, upgrade.headers['x-out']]).toEqual(['chat', '2']);
  const big = Buffer.alloc(3_000_000, 7);
  socket.send(big);
  expect(big.equals((await once(socket, 'message'))[0])).toBe(true);
  socket.close(4000);
  expect((await once(socket, 'close'))[0]).toBe(4000);
});

it.each([
  ['no route', '/none', 404],
  ['a guard', '/orders/private', 401],
  ['the service', '/orders/refused', 403],
  ['a service that resets', '/orders/reset', 502],
  ['a service that hangs', '/orders/hang', 504],
  ['a post filter', '/orders/late', 500],
])('refused by %s gets an answer, and leaves no socket', async (_who, path, status) => {
  const filters = [
    {
      name: 'late',
      type: 'post' as const,
      shouldFilter: ({ request }) => request.path === '/late',
      run: () => JSON.parse('{'),
    },
  ];
  const { url, upstream, allClosed } = await setUp({
    apiKeys: { paths: ['/orders/private'], keys: [] },
    timeoutMs: 500,
    filters,
  });
  const [accept] = upstream.server.listeners('upgrade');
  upstream.server.removeAllListeners('upgrade').on('upgrade', (request, socket, head) => {
    socket.on('error', () => undefined);
    if (request.url === '/late') return accept(request, socket, head);
    if (request.url === '/refused') socket.write('HTTP/1.1 403 Forbidden\r\nContent-Length: 2\r\n\r\nno');
    if (request.url === '/reset') socket.resetAndDestroy();
    socket.resume().on('end', () => socket.destroy());
  });
  expect((await call(url + path, { headers: HANDSHAKE })).status).toBe(status);
  await allClosed();
});

it.each(['caller', 'service'])('reset by the %s closes both of its sockets, and no other', async (side) => {
  const { dial, server, front, upstream } = await setUp();
  const [doomed, other] = [await dial(), await dial()];
  (side === 'caller' ? doomed.socket : [...server.clients][0])._socket.resetAndDestroy();
  await eventually(() => expect([front.sockets.size, upstream.sockets.size]).toEqual([1, 1]));
  other.socket.send('still here');
  expect(String((await once(other.socket, 'message'))[0])).toBe('still here');
});

it.each(['end', 'resetAndDestroy'] as const)(
  'abandoned by %s during the handshake hangs up on the service',
  async (leave) => {
    const { url, discovery, front, logger } = await setUp();
    const silent = await serve(echo);
    const reached = deferred();
    silent.server.on(
      'upgrade',
      (_request, socket) => (
        socket
          .resume()
          .on('end', () => socket.destroy())
          .on('error', () => undefined),
        reached.resolve()
      ),
    );
    discovery.set(instanceAt('orders', silent.port));
    const caller = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
    caller.write('GET /orders HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
    await reached.promise;
    caller[leave]();
    await eventually(() => expect([front.sockets.size, silent.sockets.size]).toEqual([0, 0]));
    expect(logger.said('warn')).toEqual([]);
  },
);

it('is logged once, as it opens, and counts as in flight until it closes', async () => {
  const metrics = new Registry();
  const seen = [];
  const run = (context) => context.onEnd(() => seen.push(context.signal.aborted));
  const { dial, logger } = await setUp({ metrics, filters: [{ name: 'end', type: 'pre', run }] });
  const { socket } = await dial();
  expect(seen).toEqual([false]);
  expect(await metrics.metrics()).toMatch(/in_flight 1\n[^]*seconds_count{route="orders",status="101"} 1\n/);
  socket.close();
  await eventually(async () => expect(await metrics.metrics()).toContain('in_flight 0\n'));
  expect([seen, logger.said('info')]).toEqual([[false], ['Request']]);
});

it('is closed with a going-away frame when the gateway drains, as is one that opens afterwards', async () => {
  const { dial, gateway, server, url, allClosed } = await setUp();
  const { socket } = await dial();
  const closes = [socket, ...server.clients].map((each) => once(each, 'close'));
  gateway.drain();
  closes.push(once(new WebSocket(`${url.replace('http', 'ws')}/orders`), 'close'));
  expect((await Promise.all(closes)).map(([code]) => code)).toEqual([1001, 1001, 1001]);
  await allClosed();
});

it('lets the frame that is under way finish first', async () => {
  const { dial, gateway, server } = await setUp();
  const { socket } = await dial();
  const [{ _socket: raw }] = server.clients;
  raw.write('\x81\x05he', 'latin1');
  await once(socket._socket, 'data');
  gateway.drain();
  raw.write('llo\x81\x04late', 'latin1');
  const messages = [];
  const [code] = await once(
    socket.on('message', (data) => messages.push(String(data))),
    'close',
  );
  expect([messages, code]).toEqual([['hello'], 1001]);
});

it('is cut when its caller stops reading', async () => {
  const { dial, server, upstream } = await setUp({ readerTimeoutMs: 100 });
  (await dial()).socket.pause();
  [...server.clients][0].send(Buffer.alloc(32 * 1024 * 1024));
  await eventually(() => expect(upstream.sockets.size).toBe(0));
});

it("keeps the bytes of the 101's headers, up to 64 KB of them", async () => {
  const { url, upstream } = await gatewayTo(echo);
  const name = 'x-name: \xc3\xa9\xff\r\n';
  upstream.server.on('upgrade', ({ url }, socket) => {
    const big = `x-big: ${'x'.repeat(Number(url.slice(1)))}\r\n`;
    socket.on('error', () => undefined);
    socket.end(`HTTP/1.1 101 Go\r\nconnection: upgrade\r\nupgrade: websocket\r\n${name}${big}\r\n`, 'latin1');
  });
  const answer = (size: number) => {
    const caller = connect(Number(new URL(url).port), '127.0.0.1').setEncoding('latin1');
    caller.write(`GET /orders/${size} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n`);
    return text(caller);
  };
  expect(await answer(60_000)).toContain(name);
  expect(await answer(70_000)).toContain('headers are too large');
});
