import { maxHeaderSize, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer, type TLSSocket } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { resolveOptions } from '@rollcall/core/options';
import { ignoreError } from '../sockets/watching';
import { answerIfHalfClosed } from './half-close';
import { HTTP2_OPTIONS, type Http2Limits, type Http2Options, type Http2Sessions } from './http2-sessions';

/** How HTTP/2 begins, and no request of HTTP/1.1 does. */
const PREFACE = Buffer.from('PRI ');
const BOTH_PROTOCOLS = Buffer.from('\x02h2\x08http/1.1');
const TIMED_OUT = 'HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n';

/** Serves HTTP/1.1 alone, and says so, once, if a caller cannot do without HTTP/2. */
export function serveHttp1(server: Server, logger: Logger): void {
  let hasTold = false;
  const tell = (error: Error): void => {
    if (hasTold || !/H2_UPGRADE|NO_APPLICATION_PROTOCOL/.test(codeOf(error) ?? '')) return;
    hasTold = true;
    logger.warn({}, 'A caller spoke HTTP/2, as gRPC does, and was refused; set server.http2.enabled=true');
  };
  server.on('tlsClientError', tell).on(readyEventOf(server), (socket: Socket) => {
    answerIfHalfClosed(server, socket.on('error', tell));
  });
}

/** Chooses for each connection: by ALPN under TLS, and otherwise by its first bytes. */
export function serveBoth(server: Server, connections: Http2Sessions, options: Http2Options): void {
  const { maxStreams, maxResets } = resolveOptions('http2', HTTP2_OPTIONS, options);
  const limits = (): Http2Limits => ({
    maxStreams,
    maxResets,
    maxHeaderBytes: (server as { maxHeaderSize?: number }).maxHeaderSize ?? maxHeaderSize,
    greetingMs: server.headersTimeout || 60_000,
    idleMs: server.keepAliveTimeout,
  });
  const event = readyEventOf(server);
  // The server's own, which it added as it was made.
  const [parseHttp1] = server.listeners(event) as [(this: Server, socket: Socket) => void];
  const serve = (socket: Socket, isHttp2: boolean): void => {
    if (isHttp2) connections.serve(socket, limits());
    else {
      parseHttp1.call(server, socket);
      answerIfHalfClosed(server, socket.resume());
    }
  };
  if (server instanceof TlsServer) Object.assign(server, { ALPNProtocols: BOTH_PROTOCOLS });
  server.off(event, parseHttp1).on(event, (socket: Socket | TLSSocket) => {
    if ('alpnProtocol' in socket) serve(socket, socket.alpnProtocol === 'h2');
    else peek(socket, limits().greetingMs, serve);
  });
}

function readyEventOf(server: Server): string {
  return server instanceof TlsServer ? 'secureConnection' : 'connection';
}

function peek(socket: Socket, timeoutMs: number, then: (socket: Socket, isHttp2: boolean) => void): void {
  let start = Buffer.alloc(0);
  const timer = setTimeout(() => socket.end(TIMED_OUT, hangUp), timeoutMs).unref();
  const hangUp = (): void => {
    clearTimeout(timer);
    socket.destroy();
  };
  const look = (chunk: Buffer): void => {
    start = Buffer.concat([start, chunk]);
    const mayBeHttp2 = PREFACE.subarray(0, start.length).equals(start.subarray(0, PREFACE.length));
    if (mayBeHttp2 && start.length < PREFACE.length) return;
    clearTimeout(timer);
    socket.off('data', look).off('end', hangUp).off('close', hangUp).pause().unshift(start);
    then(socket, mayBeHttp2);
  };
  socket.on('error', ignoreError).on('data', look).on('end', hangUp).on('close', hangUp);
}
