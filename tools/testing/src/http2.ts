import { once } from 'node:events';
import http2, {
  type ClientHttp2Session,
  type IncomingHttpHeaders,
  type SecureClientSessionOptions,
  type SecureServerOptions,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { AddressInfo } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { defer } from './cleanup';

/** True in the jest project that runs the gateway's tests a second time. */
export const OVER_HTTP2 = 'overHttp2' in globalThis;

/** A connection that closes with the test. */
export function http2Session(url: string, options?: SecureClientSessionOptions): ClientHttp2Session {
  const session = http2.connect(url, options).on('error', () => undefined);
  defer(() => session.destroy());
  return session;
}

/** Sends one request, and gives all that came of it. `reset` is the code that ended the stream, or 0. */
export function exchange(session: ClientHttp2Session, headers: object, body?: string | Buffer) {
  const stream = session.request({ ...headers }, { endStream: body === undefined });
  const seen = { headers: {} as IncomingHttpHeaders, trailers: {} as IncomingHttpHeaders, text: '' };
  stream.on('response', (block) => (seen.headers = block)).on('trailers', (block) => (seen.trailers = block));
  stream.on('data', (chunk) => (seen.text += chunk)).on('error', () => undefined);
  if (body !== undefined) stream.end(body);
  const ended = new Promise<typeof seen & { reset: number }>((resolve) =>
    stream.on('close', () => resolve({ ...seen, reset: stream.rstCode })),
  );
  return Object.assign(ended, { stream, cancel: () => addAbortSignal(AbortSignal.abort(), stream) });
}

/** A server of HTTP/2 alone, on loopback, that closes with the test. */
export async function serveHttp2(
  onStream: (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, raw: string[]) => unknown,
  options: SecureServerOptions = {},
) {
  const server = options.cert ? http2.createSecureServer(options) : http2.createServer(options);
  const sessions = new Set<ServerHttp2Session>();
  server.on('session', (session) => sessions.add(session.on('close', () => sessions.delete(session))));
  server.on('stream', (stream, headers, _flags, raw) =>
    onStream(
      stream.on('error', () => undefined),
      headers,
      raw,
    ),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  defer(() => {
    server.close();
    for (const session of sessions) session.destroy();
  });
  return { server, sessions, port, url: `${options.cert ? 'https' : 'http'}://127.0.0.1:${port}` };
}
