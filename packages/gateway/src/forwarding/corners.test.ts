import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { call, echo, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { gatewayTo } from '../../testing/gateway';

const dial = (url: string) => connect({ port: Number(new URL(url).port), host: '127.0.0.1', allowHalfOpen: true });

/** Shuts its side with the last byte of the request. */
const sendAndShut = (url: string, bytes: string) => text(dial(url).end(bytes));

it('routes an absolute target by its path, with its host as the Host, and never dials that', async () => {
  const [{ url }, bystander] = await Promise.all([gatewayTo(echo), serve(echo)]);
  const dialled = jest.fn();
  bystander.server.on('connection', dialled);
  const reply = await sendAndShut(url, `GET ${bystander.url}/orders/a//b?c HTTP/1.1\r\nHost: other\r\n\r\n`);
  expect(JSON.parse(reply.split('\r\n\r\n')[1])).toMatchObject({
    url: '/a//b?c',
    headers: { 'x-forwarded-host': `127.0.0.1:${bystander.port}` },
  });
  expect(await sendAndShut(url, 'GET HTTP://a/orders/actuator/env HTTP/1.1\r\nHost: a\r\n\r\n')).toMatch(
    /^HTTP\/1.1 404/,
  );
  expect(dialled).not.toHaveBeenCalled();
});

it.each([
  ['GET /orders HTTP/1.1\r\nHost: a\r\n\r\n', 1],
  ['PUT /orders HTTP/1.0\r\nContent-Length: 2\r\n\r\nhi', 1],
  ['GET /orders HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2), 2],
])('answers %j from a caller that half-closes, however late', async (bytes, count) => {
  const shut = deferred();
  const { url } = await gatewayTo(async (incoming, response) => (await shut.promise, echo(incoming, response)));
  const reply = await text(dial(url).end(bytes, shut.resolve));
  expect(reply).toMatch(/^HTTP\/1.1 200 OK\r\n[^]*"body":"(hi)?"}$/);
  expect(reply.match(/H*TTP\/1.1 200/g)).toEqual(Array(count).fill('HTTP/1.1 200'));
});

it.each(['before', 'during'])('still gives up the service for a caller that leaves %s a quiet reply', async (when) => {
  const reached = deferred();
  const { url, upstream } = await gatewayTo((_incoming, response) => {
    if (when === 'during') response.flushHeaders();
    reached.resolve();
  });
  const socket = dial(url);
  socket.write('GET /orders HTTP/1.1\r\nHost: a\r\n\r\n');
  await (when === 'during' ? once(socket, 'data') : reached.promise);
  socket.destroy();
  await eventually(() => expect(upstream.sockets.size).toBe(0));
});

it('gives up and logs every pipelined request of a caller that leaves', async () => {
  const { url, upstream, logger } = await gatewayTo(() => undefined);
  const socket = dial(url);
  socket.write('PUT /orders HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'.repeat(3));
  await eventually(() => expect(upstream.sockets.size).toBe(3));
  socket.resetAndDestroy();
  await eventually(() => expect([upstream.sockets.size, logger.said('info').length]).toEqual([0, 3]));
});

it('keeps the lines of a repeated header, unless a filter has changed it', async () => {
  const { url } = await gatewayTo(({ headersDistinct }, response) => response.end(JSON.stringify(headersDistinct)), {
    defaultFilters: ['SetRequestHeader=X-Set,own', 'RemoveRequestHeader=X-Gone'],
  });
  const twice = ['x-tag', 'user-agent', 'authorization', 'cookie', 'x-set', 'x-gone', 'x-forwarded-for'];
  const lines = twice.map((name) => `${name}: a\r\n${name}: b\r\n`).join('');
  const seen = JSON.parse((await sendAndShut(url, `GET /orders HTTP/1.0\r\n${lines}\r\n`)).split('\r\n\r\n')[1]);
  expect(twice.map((name) => seen[name])).toEqual([...Array(4).fill(['a', 'b']), ['own'], undefined, ['127.0.0.1']]);
});

it('lets no second Authorization ride past a filter behind a good one', async () => {
  const run = (context) => {
    if (context.incoming.headers.authorization !== 'good') context.response = { status: 401 };
  };
  const { url } = await gatewayTo(echo, { filters: [{ name: 'check', type: 'pre', run }] });
  const statusWith = async (...values: string[]) => {
    const lines = values.map((value) => `Authorization: ${value}\r\n`).join('');
    return (await sendAndShut(url, `GET /orders HTTP/1.0\r\n${lines}\r\n`)).slice(9, 12);
  };
  expect([await statusWith('good'), await statusWith('good', 'forged')]).toEqual(['200', '401']);
});

it.each([
  ['200 OK\r\nx-a: one\r\n two\r\ncontent-length: 0', 'a header is folded over several lines'],
  ['200 OK\r\ncontent-length: 2\r\nx-a: one\r\n\ttwo', 'a header is folded over several lines'],
  ['200 OK\r\nx-a : one\r\ncontent-length: 0', "a header's name holds a space"],
  ['200 OK\nx-a: one\ncontent-length: 0', 'a line ends without CR'],
  ['200 OK\r\ncontent-length: 0\r\ncontent-length: 0', 'Content-Length twice'],
  ['200 OK\r\ncontent-length: 5\r\ntransfer-encoding: chunked', 'both Content-Length and Transfer-Encoding'],
  ['200 OK\r\ncontent-length: 2, 2', 'Content-Length is not a number'],
  ['200 OK\r\ntransfer-encoding: gzip, chunked', 'Transfer-Encoding is not chunked'],
  ['099 Low\r\ncontent-length: 0', 'its status is below 100'],
  ['101 Switching\r\nconnection: upgrade\r\nupgrade: other', '101 Switching Protocols unasked'],
])('names the flaw in the reply %j', async (head, flaw) => {
  const { url, logger, upstream } = await gatewayTo(({ socket }) => socket.write(`HTTP/1.1 ${head}\r\n\r\n`));
  expect((await call(`${url}/orders`)).json).toMatchObject({ status: 502, detail: expect.stringContaining(flaw) });
  expect(logger.said('warn').at(-1)).toContain(`The reply from ${upstream.url} is not valid HTTP`);
});

it('gives up the service when a caller stops reading, and not when the service is quiet', async () => {
  const piece = Buffer.alloc(1024 * 1024);
  const [quiet, dropped] = [deferred<() => void>(), deferred()];
  const { url, logger } = await gatewayTo(
    ({ url }, response) => {
      response.write(piece);
      if (url === '/quiet') quiet.resolve(() => response.end());
      else response.on('drain', () => response.write(piece)).on('close', dropped.resolve);
    },
    { readerTimeoutMs: 500 },
  );
  const patient = call(`${url}/orders/quiet`);
  const end = await quiet.promise;
  (await open(`${url}/orders`)).on('error', () => undefined);
  await dropped.promise;
  end();
  expect((await patient).bytes).toHaveLength(piece.length);
  expect(logger.lines[0].fields).toMatchObject({ path: '/orders', stalled: true });
});

it('answers for a filter that stops reading the body half-way', async () => {
  const run = async (context) => {
    for await (const piece of context.incoming) if (piece.length > 0) break;
    context.response = { status: 413 };
  };
  const { url } = await gatewayTo(echo, { filters: [{ name: 'peek', type: 'pre', run }] });
  const socket = dial(url);
  socket.write('PUT /orders HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nthe start');
  expect(String((await once(socket, 'data'))[0])).toMatch(/^HTTP\/1.1 413/);
  socket.destroy();
});

it.each(['\r\n', 'GET /orders HTTP/1.1\r\n'])(
  'gives up the service for a caller that sends %j ahead, and leaves',
  async (ahead) => {
    const { url, upstream } = await gatewayTo((_incoming, response) => response.flushHeaders());
    const socket = dial(url);
    socket.write(`GET /orders HTTP/1.1\r\nHost: a\r\n\r\n${ahead}`);
    await once(socket, 'data');
    socket.destroy();
    await eventually(() => expect(upstream.sockets.size).toBe(0));
  },
);

it.each(['/served', '/left'])('closes `context.incoming` of a request that was %s', async (url) => {
  const [reached, closed] = [deferred(), deferred<string>()];
  const run = ({ incoming }) => void incoming.on('close', () => closed.resolve(incoming.url));
  const gateway = await gatewayTo((_incoming, response) => (url === '/served' ? response.end() : reached.resolve()), {
    filters: [{ name: 'watch', type: 'pre', run }],
  });
  const socket = dial(gateway.url);
  socket.write(`GET /orders${url} HTTP/1.1\r\nHost: a\r\n\r\n`);
  void reached.promise.then(() => socket.resetAndDestroy());
  expect(await closed.promise).toBe(`/orders${url}`);
  socket.destroy();
});

it('never answers a handshake before the request that came ahead of it', async () => {
  const { url } = await gatewayTo(echo);
  const ahead = 'GET /orders HTTP/1.1\r\nHost: a\r\nx-a: 1\r\nx-a: 2\r\n\r\n';
  const socket = dial(url);
  socket.write(`${ahead}GET /none HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n`);
  expect(await text(socket)).toBe('');
});
