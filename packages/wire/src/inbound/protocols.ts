import { maxHeaderSize, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { Server as TlsServer, type TLSSocket } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { codeOf } from '@rollcall/core/errors';
import { resolveOptions } from '@rollcall/core/options';
import { ignoreError } from '../sockets/watching';
import { answerIfHalfClosed } from './half-close';
import { HTTP2_OPTIONS, type Http2Options, type Http2Sessions } from './http2-sessions';
import type { Http1Limits } from './plain-connection';
import type { PlainConnections } from './plain-connections';
import { lastAnswer } from './unread-requests';

/** How HTTP/2 begins, and no request of HTTP/1.1 does. */
const PREFACE = Buffer.from('PRI ');
const BOTH_PROTOCOLS = Buffer.from('\x02h2\x08http/1.1');

/** Who reads a server's connections, beside node:http. */
export interface Readers {
  plain: PlainConnections | undefined;
  http2: { sessions: Http2Sessions; options: Http2Options } | undefined;
}

/** Chooses for each connection: by ALPN under TLS, and otherwise by its first bytes. */
export function shareConnections(server: Server, { plain, http2 }: Readers, logger: Logger): void {
  const limits = (): Http1Limits => ({
    maxHeaderBytes: (server as { maxHeaderSize?: number }).maxHeaderSize ?? maxHeaderSize,
    greetingMs: server.headersTimeout || 60_000,
    idleMs: server.keepAliveTimeout,
  });
  const onError = http2 ? ignoreError : tellOnceOfHttp2(logger);
  const event = server instanceof TlsServer ? 'secureConnection' : 'connection';
  // The server's own, which it added as it was made.
  const [parseHttp1] = server.listeners(event) as [(this: Server, socket: Socket) => void];
  const leaveToNode = (socket: Socket): void => {
    parseHttp1.call(server, socket);
    // node:http reads beneath the stream, where new bytes could overtake those that wait in it, unless it has a listener.
    if (socket.readableLength > 0) socket.on('data', () => undefined);
    answerIfHalfClosed(server, socket.resume());
  };
  const serveHttp1 = (socket: Socket): void => {
    if (plain) plain.serve(socket, limits(), leaveToNode);
    else leaveToNode(socket);
  };
  let serve = serveHttp1;
  if (http2) {
    const http2Limits = resolveOptions('http2', HTTP2_OPTIONS, http2.options);
    const serveEither = (socket: Socket, isHttp2: boolean): void => {
      if (isHttp2) http2.sessions.serve(socket, { ...limits(), ...http2Limits });
      else serveHttp1(socket);
    };
    serve = (socket: Socket | TLSSocket) => {
      if ('alpnProtocol' in socket) serveEither(socket, socket.alpnProtocol === 'h2');
      else peek(socket, limits().greetingMs, serveEither);
    };
    if (server instanceof TlsServer) Object.assign(server, { ALPNProtocols: BOTH_PROTOCOLS });
  }
  server.on('tlsClientError', onError);
  server.off(event, parseHttp1).on(event, (socket: Socket) => {
    serve(socket.on('error', onError));
  });
}

function tellOnceOfHttp2(logger: Logger): (error: Error) => void {
  let hasTold = false;
  return (error) => {
    if (hasTold || !/H2_UPGRADE|NO_APPLICATION_PROTOCOL/.test(codeOf(error) ?? '')) return;
    hasTold = true;
    logger.warn({}, 'A caller spoke HTTP/2, as gRPC does, and was refused; set server.http2.enabled=true');
  };
}

function peek(socket: Socket, timeoutMs: number, then: (socket: Socket, isHttp2: boolean) => void): void {
  let start = Buffer.alloc(0);
  const timer = setTimeout(() => socket.end(lastAnswer('HEADERS_TOO_SLOW'), hangUp), timeoutMs).unref();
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
  socket.on('data', look).on('end', hangUp).on('close', hangUp);
}
