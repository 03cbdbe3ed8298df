// What becomes of the connections to a service.
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { certificate } from '@rollcall/testing/files';
import { instanceAt } from '@rollcall/testing/fixtures';
import { exchange, http2Session, serveHttp2 } from '@rollcall/testing/http2';
import { call, open, serve } from '@rollcall/testing/sockets';
import { eventually, FakeClock } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';

const OK = 'HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nok';
const FORGED = 'HTTP/1.1 200 OK\r\ncontent-length: 6\r\n\r\nforged';
const LINK = '</a.css>; rel=preload; as=style, </b.js>; rel=preload; as=script';
const portOfCaller = ({ socket }, response) => response.end(String(socket.remotePort));

it.each(['with', 'after'])(
  'closes one on which more bytes come %s the reply, and gives them to nobody',
  async (when) => {
    const { url, upstream } = await gatewayTo(({ socket }) => socket.write(when === 'with' ? OK + FORGED : OK));
    expect((await call(`${url}/orders`)).text).toBe('ok');
    if (when === 'after') for (const socket of upstream.sockets) socket.write(FORGED);
    await eventually(() => expect(upstream.sockets.size).toBe(0), 1_500);
    expect((await call(`${url}/orders`)).text).toBe('ok');
  },
);

it.each([
  ['GET', undefined, true],
  ['POST', 'a body', true],
  ['POST', 'x'.repeat(200_000), true],
  ['GET', 'a body', false],
  ['HEAD', undefined, false],
])('uses one again after request %#, a %s, only if nothing can be left on it', async (method, body, isReused) => {
  const ports = new Set();
  const { url } = await gatewayTo(async (incoming, response) => {
    ports.add(incoming.socket.remotePort);
    response.end(await text(incoming));
  });
  await call(`${url}/orders`, { method, body, headers: body && { 'content-length': body.length } });
  await call(`${url}/orders`);
  expect(ports.size).toBe(isReused ? 1 : 2);
});

it('uses one again under TLS, and resumes the session on the next', async () => {
  const tls = await certificate('orders');
  const secure = await serve(
    ({ socket }, response) => response.end(`${socket.remotePort} ${socket.isSessionReused()}`),
    { tls },
  );
  const clock = new FakeClock();
  const { url, discovery } = await gatewayTo(portOfCaller, { tls: { ca: tls.cert }, clock });
  discovery.set(instanceAt('orders', 1, { securePort: { number: secure.port, enabled: true } }));
  const ask = async () => (await call(`${url}/orders`, { method: 'POST', body: 'hi' })).text;
  expect(await ask()).toBe(await ask());
  clock.advance(60_000);
  expect(await ask()).toMatch(/ true$/);
});

it('passes on an answer that comes in the middle of an upload, and closes that one', async () => {
  const { url, upstream } = await gatewayTo(({ socket }) =>
    socket.write('HTTP/1.1 413 No\r\ncontent-length: 0\r\n\r\n'),
  );
  const upload = request(`${url}/orders`, { method: 'PUT', agent: false, headers: { 'content-length': 100 } });
  upload.on('error', () => undefined).write('the start');
  expect((await once(upload, 'response'))[0].statusCode).toBe(413);
  await eventually(() => expect(upstream.sockets.size).toBe(0), 1_500);
  upload.destroy();
});

it('reads a body that ends with its connection, and never takes a reset for that end', async () => {
  const { url, upstream } = await gatewayTo(({ socket }) => socket.write('HTTP/1.1 200 OK\r\n\r\nsome'));
  const endedBy = async (way: string) => {
    const reply = await open(`${url}/orders`);
    for (const socket of upstream.sockets) socket[way]();
    return text(reply).catch(({ message }) => message);
  };
  expect([await endedBy('end'), await endedBy('resetAndDestroy')]).toEqual(['some', 'aborted']);
});

it.each([
  ['shorter', '2'],
  ['longer', '200000'],
])('sends no whole request whose length a filter has made %s than its body', async (_how, length) => {
  const whole = jest.fn();
  const { url } = await gatewayTo((incoming, response) => incoming.resume().on('end', () => response.end(whole())), {
    defaultFilters: [`SetRequestHeader=Content-Length,${length}`],
  });
  expect((await call(`${url}/orders`, { method: 'PUT', body: 'x'.repeat(100_000) })).status).toBe(500);
  expect(whole).not.toHaveBeenCalled();
});

it.each([false, true])(
  'opens a new one within a minute, so that a name is looked up again (HTTP/2: %s)',
  async (http2) => {
    const service = http2
      ? await serveHttp2((stream) => (stream.respond(), stream.end(String(stream.session.socket.remotePort))))
      : await serve(portOfCaller);
    const clock = new FakeClock();
    const { url, discovery } = await gatewayTo(portOfCaller, { clock });
    discovery.set(instanceAt('orders', service.port, { metadata: { 'rollcall.http2': String(http2) } }));
    const ports = [];
    for (let turn = 0; turn < 4; turn++, clock.advance(20_000)) ports.push((await call(`${url}/orders`)).text);
    expect(ports.map((port) => port === ports[0])).toEqual([true, true, true, false]);
  },
);

describe.each([false, true])('Early Hints (from a service in HTTP/2: %s)', (http2) => {
  async function hinting() {
    const service = http2
      ? await serveHttp2((stream) => {
          stream.additionalHeaders({ ':status': 103, link: LINK, 'x-secret': '1' });
          stream.respond();
          stream.end('ok');
        })
      : await serve(({ socket }) =>
          socket.write(`HTTP/1.1 103 Hints\r\nlink: ${LINK}\r\nx-secret: 1\r\n\r\nHTTP/1.1 100 Continue\r\n\r\n${OK}`),
        );
    const { url, discovery } = await gatewayTo(portOfCaller, {}, true);
    discovery.set(instanceAt('orders', service.port, { metadata: { 'rollcall.http2': String(http2) } }));
    return url;
  }

  it.each([
    ['reach a browser, with their links alone', { 'sec-fetch-mode': 'navigate' }, [[103, { link: LINK }]]],
    ['are kept from other clients, which may take them for the reply', {}, []],
    ['are kept from a proxy', { 'sec-fetch-mode': 'navigate', 'x-forwarded-for': '127.0.0.1' }, []],
  ])('in HTTP/1.1 %s', async (_what, headers, expected) => {
    const hints = [];
    const asking = request(`${await hinting()}/orders`, { agent: false, headers });
    asking.on('information', ({ statusCode, headers }) => hints.push([statusCode, headers]));
    expect([await text((await once(asking.end(), 'response'))[0]), hints]).toEqual(['ok', expected]);
  });

  it('reach a caller of HTTP/2', async () => {
    const asking = exchange(http2Session(await hinting()), { ':path': '/orders' });
    expect((await once(asking.stream, 'headers'))[0]).toMatchObject({ ':status': 103, link: LINK });
    expect((await asking).text).toBe('ok');
  });
});

it("takes a certificate that names an instance's service, and shares its connection with no other service", async () => {
  const pems = await certificate('orders', 'orders');
  const { port } = await serve(portOfCaller, { tls: pems });
  const { url, discovery } = await gatewayTo(portOfCaller, { tls: { ca: pems.cert } });
  const secure = { port: { number: 1, enabled: false }, securePort: { number: port, enabled: true } };
  discovery.set(instanceAt('orders', port, secure), instanceAt('stock', port, secure));
  for (const headers of [{}, { connection: 'Upgrade', upgrade: 'websocket' }])
    expect([
      (await call(`${url}/orders`, { headers })).status,
      (await call(`${url}/stock`, { headers })).status,
    ]).toEqual([200, 502]);
});
