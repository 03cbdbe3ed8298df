import { once } from 'node:events';
import http, { type IncomingHttpHeaders, type IncomingMessage, type RequestListener } from 'node:http';
import { connect } from 'node:http2';
import https, { type RequestOptions, type ServerOptions } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { finished, PassThrough } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { defer } from './cleanup';

/** A server on loopback that closes with the test. */
export async function serve(
  listener: RequestListener,
  { port = 0, tls, ...options }: { port?: number; tls?: ServerOptions } & http.ServerOptions = {},
) {
  const server = tls ? https.createServer(tls, listener) : http.createServer(options, listener);
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const bound = (server.address() as AddressInfo).port;
  const close = async () => {
    if (!server.listening) return;
    server.close();
    for (const socket of sockets) socket.destroy();
    await once(server, 'close');
  };
  defer(close);
  return { server, sockets, port: bound, url: `${tls ? 'https' : 'http'}://127.0.0.1:${bound}`, close };
}

/** A port that nothing listens on. It lies below the range that the system hands out, so nothing takes it by chance. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port =
      20_000 +
      1_000 * (Number(process.env.PORT_BLOCK ?? process.env.JEST_WORKER_ID ?? 0) % 12) +
      Math.floor(Math.random() * 1_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    const probe = await serve(() => undefined, { port }).catch(() => undefined);
    await probe?.close();
    if (probe) return port;
  }
}
const handedOut = new Set<number>();

/** `http1` is for a test of something that only HTTP/1.1 has. */
export type Call = RequestOptions & { body?: string | Buffer; http1?: boolean };

const http2Origins = new Set<string>();

/** Makes `open` and `call` speak HTTP/2 to this server, for the rest of the test. */
export function callOverHttp2(origin: string): void {
  http2Origins.add(origin);
  defer(() => void http2Origins.delete(origin));
}

/** On a connection of its own, which closes with the reply, as that of `open` does. */
async function openStream(origin: string, path: string, { body, method = 'GET', auth, signal, headers }: Call) {
  const session = connect(origin).on('error', () => undefined);
  const lowerCased = Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
  const { host, ...rest } = Object.fromEntries(lowerCased);
  const stream = session.request(
    {
      ...{ ':method': method, ':path': path, ':authority': host },
      ...(auth && { authorization: `Basic ${btoa(auth)}` }),
      ...(body !== undefined && !rest['transfer-encoding'] && { 'content-length': Buffer.byteLength(body) }),
      ...{ ...rest, connection: undefined, 'transfer-encoding': undefined },
    },
    { endStream: body === undefined, signal },
  );
  if (body !== undefined) stream.end(body);
  const reply = new PassThrough().on('close', () => session.destroy());
  stream.on('error', () => undefined).pipe(reply, { end: false });
  const [block] = await once(stream, 'response').catch((error) => (session.destroy(), Promise.reject(error)));
  finished(stream, { writable: false }, () => (stream.rstCode ? reply.destroy(new Error('aborted')) : reply.end()));
  const shown = Object.fromEntries(Object.entries(block).filter(([name]) => name !== ':status'));
  return Object.assign(reply, { statusCode: block[':status'], headers: shown }) as unknown as IncomingMessage;
}

const ignore = () => undefined;

/** Sends the path byte for byte and adds no header of its own, unlike fetch. Resolves at the response's headers. */
export async function open(url: string, { body, http1, ...options }: Call = {}): Promise<IncomingMessage> {
  const [, origin, path] = /^(\w+:\/\/[^/]+)(.*)$/s.exec(url)!;
  if (http2Origins.has(origin) && !http1 && !('upgrade' in (options.headers ?? {})))
    return openStream(origin, path || '/', { body, ...options });
  const request = (url.startsWith('https') ? https : http).request(origin, {
    path: path || '/',
    agent: false,
    ...options,
  });
  // An upload goes on after an early reply. Node.js takes its own listener away before it reports that upload's failure.
  request.once('socket', (socket) => socket.off('error', ignore).on('error', ignore));
  const [response] = await once(request.end(body), 'response');
  request.on('error', ignore);
  return response;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  json: ReturnType<typeof JSON.parse>;
}

export async function call(url: string, options: Call = {}): Promise<Reply> {
  const response = await open(url, options);
  const bytes = await buffer(response);
  const text = bytes.toString();
  const isJson = /json/.test(response.headers['content-type'] ?? '') && !response.headers['content-encoding'] && text;
  return {
    status: response.statusCode!,
    headers: response.headers,
    bytes,
    text,
    json: isJson ? JSON.parse(text) : undefined,
  };
}

/** Calls from several keep-alive connections until stopped, and for a minute or 200,000 calls at most. */
export function startLoad(
  send: (agent: http.Agent) => Promise<Reply>,
  isGood: (reply: Reply) => boolean,
  connections = 4,
) {
  const agent = new http.Agent({ keepAlive: true });
  const stats = { sent: 0, failures: [] as string[] };
  let endAt = Date.now() + 60_000;
  const workers = Array.from({ length: connections }, async () => {
    while (Date.now() < endAt && stats.sent < 200_000) {
      stats.sent++;
      const failure = await send(agent).then((reply) => (isGood(reply) ? '' : `${reply.status} ${reply.text}`), String);
      if (failure && stats.failures.length < 20) stats.failures.push(failure);
    }
  });
  const stop = async () => {
    endAt = 0;
    await Promise.all(workers);
    agent.destroy();
    return stats;
  };
  defer(stop);
  return { stats, stop };
}

/** Answers with what it was sent. */
export const echo: RequestListener = async (incoming, response) => {
  const { method, url, headers, socket } = incoming;
  const body = JSON.stringify({
    method,
    url,
    headers,
    port: socket.localPort,
    body: await text(incoming).catch(String),
  });
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) }).end(body);
};
