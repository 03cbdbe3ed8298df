// One suite for every pair of a server adapter and a client adapter, joined by the smallest possible proxy.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http2';
import { buffer, text } from 'node:stream/consumers';
import { systemClock } from '@rollcall/core';
import { defer } from '@rollcall/testing/cleanup';
import { recordingLogger } from '@rollcall/testing/fixtures';
import { call, callOverHttp2, freePort, open, serve } from '@rollcall/testing/sockets';
import { deferred, eventually } from '@rollcall/testing/time';
import { WebSocket, WebSocketServer } from 'ws';
import { GatewayIncomingMessage, Inbound } from './inbound';
import { endToEnd, ReplayableBody, splitTarget } from './messages';
import { Outbound } from './outbound';

async function instanceOn(protocol: string, listener) {
  if (protocol === 'http1') return (await serve(listener)).url;
  const server = createServer(listener);
  server.on('session', (session) => defer(() => session.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** `reports` is what the client adapter has said of each try. */
async function proxyTo(origin: string, from: string, to: string) {
  const reports: string[] = [];
  const outbound = new Outbound(undefined, systemClock);
  defer(() => outbound.connections.close());
  const accept = (caller, refusal) => {
    if (refusal) return caller.send({ status: refusal.status, body: refusal.message }, {});
    const { incoming } = caller;
    const request = { method: incoming.method, ...splitTarget(incoming.url), headers: endToEnd(incoming.headers) };
    const upload = caller.hasBody ? new ReplayableBody(incoming) : undefined;
    const listener = {
      sent: () => reports.push('sent'),
      awaitingCaller: () => undefined,
      bodyMoved: () => undefined,
      replied: (_head, { response, openTunnel }) => {
        reports.push('replied');
        if (openTunnel) caller.upgrade(response.headers, openTunnel);
        else caller.send(response, response.headers);
      },
      ended: () => reports.push('ended'),
      failed: (_error, fault) => {
        // As in the call engine, only the first ending counts.
        if (!['sent', 'replied', undefined].includes(reports.at(-1))) return;
        if (!reports.includes('replied') && !caller.hasLeft) caller.send({ status: 502 }, {});
        reports.push(fault);
      },
    };
    const whole = { origin, connectTimeoutMs: 5_000, request, caller, upload, isRetry: false };
    const running = outbound.send(to, whole, listener);
    caller.onEnd(() => caller.hasLeft && running.cancel(undefined));
  };
  const inbound = new Inbound({ logger: recordingLogger(), readerTimeoutMs: () => 60_000, accept });
  const { url, server } = await serve(inbound.handle, { IncomingMessage: GatewayIncomingMessage });
  inbound.attach(server, { http2: true, readsPlainRequests: from !== 'node:http' });
  if (from === 'http2') callOverHttp2(url);
  return { url, reports, outbound };
}

const PAIRS = ['http1', 'node:http', 'http2'].flatMap((from) => ['http1', 'http2'].map((to) => [from, to]));

describe.each(PAIRS)('from %s to %s', (from, to) => {
  const setUp = async (listener) => proxyTo(await instanceOn(to, listener), from, to);

  it('carries the request and the reply unchanged, and reports each step', async () => {
    const { url, reports } = await setUp(async (request, response) => {
      const seen = [request.method, request.url, request.headers['x-own'], await text(request)];
      response.writeHead(201, { 'set-cookie': ['a=1', 'b=2'] }).end(JSON.stringify(seen));
    });
    const reply = await call(`${url}/a%2Fb//c?q=%20+`, { method: 'PUT', headers: { 'x-own': 'kept' }, body: 'hello' });
    expect([reply.status, reply.headers['set-cookie']]).toEqual([201, ['a=1', 'b=2']]);
    expect(JSON.parse(reply.text)).toEqual(['PUT', '/a%2Fb//c?q=%20+', 'kept', 'hello']);
    await eventually(() => expect(reports).toEqual(['sent', 'replied', 'ended']));
  });

  it('carries megabytes both ways', async () => {
    const { url } = await setUp(async (request, response) => response.end(await buffer(request)));
    const body = createHash('shake256', { outputLength: 3 * 1024 * 1024 }).digest();
    expect((await call(url, { method: 'POST', body })).bytes.equals(body)).toBe(true);
  });

  it.each([
    ['HEAD', 200],
    ['GET', 204],
    ['GET', 304],
  ])('ends the reply to a %s with %i, which has no body', async (method, status) => {
    const { url, reports } = await setUp((_request, response) => response.writeHead(status, { etag: '"1"' }).end());
    expect(await call(url, { method })).toMatchObject({ status, text: '', headers: { etag: '"1"' } });
    await eventually(() => expect(reports.at(-1)).toBe('ended'));
  });

  it('passes on each piece of a stream as it comes', async () => {
    const rest = deferred<string>();
    const { url } = await setUp((_request, response) => {
      response.write('first');
      void rest.promise.then((last) => response.end(last));
    });
    const pieces = (await open(url))[Symbol.asyncIterator]();
    expect(String((await pieces.next()).value)).toBe('first');
    rest.resolve('last');
    expect(String((await pieces.next()).value)).toBe('last');
  });

  it('calls a request unsent if the instance takes no connection', async () => {
    const { url, reports } = await proxyTo(`http://127.0.0.1:${await freePort()}`, from, to);
    expect([(await call(url)).status, reports]).toEqual([502, ['unsent']]);
  });

  it('calls it broken if the instance had it and hung up', async () => {
    const { url, reports } = await setUp((request) => (request.stream?.session ?? request.socket).destroy());
    expect([(await call(url)).status, reports]).toEqual([502, ['sent', 'broken']]);
  });

  it('never passes off half a reply as the whole', async () => {
    const cut = deferred();
    const { url, reports } = await setUp((request, response) => {
      response.write('half');
      void cut.promise.then(() => (request.stream ?? request.socket).destroy(new Error('The instance broke.')));
    });
    const reply = await open(url);
    cut.resolve();
    await expect(text(reply)).rejects.toThrow('aborted');
    expect(reports).toEqual(['sent', 'replied', 'broken']);
  });

  it('tells the instance when the caller leaves', async () => {
    const [arrived, closed] = [deferred(), deferred<string>()];
    const { url } = await setUp((_request, response) => {
      response.on('close', () => closed.resolve('closed'));
      arrived.resolve();
    });
    const leaving = new AbortController();
    const calling = call(url, { signal: leaving.signal });
    await arrived.promise;
    leaving.abort();
    await expect(calling).rejects.toThrow();
    await expect(closed.promise).resolves.toBe('closed');
  });
});

describe('a WebSocket', () => {
  it('carries messages, and is sent away at a drain', async () => {
    const instance = await serve(() => undefined);
    new WebSocketServer({ server: instance.server }).on('connection', (socket) =>
      socket.on('message', (message) => socket.send(`got ${message}`)),
    );
    const { url, reports, outbound } = await proxyTo(instance.url, 'http1', 'websocket');
    const socket = new WebSocket(url.replace('http', 'ws'));
    await once(socket, 'open');
    socket.send('hello');
    expect(String((await once(socket, 'message'))[0])).toBe('got hello');
    expect(reports).toEqual(['sent', 'replied', 'ended']);
    outbound.drain();
    expect((await once(socket, 'close'))[0]).toBe(1001);
  });

  it('is unsent if the instance takes no connection', async () => {
    const { url, reports } = await proxyTo(`http://127.0.0.1:${await freePort()}`, 'http1', 'websocket');
    await expect(once(new WebSocket(url.replace('http', 'ws')), 'open')).rejects.toThrow('502');
    expect(reports).toEqual(['unsent']);
  });
});
