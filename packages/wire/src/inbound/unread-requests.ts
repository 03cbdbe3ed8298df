// Answers to requests of HTTP/1.1 that could not be read. Their method is not known, so they have no body.
import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '@rollcall/core/errors';
import { CODE_HEADER, PROTOCOL_STATUSES, type ProtocolCode } from '../messages/own-answers';
import { REASON_PHRASES } from '../messages/syntax';
import { openResponseOn } from './half-close';

const BY_NODE_CODE: Partial<Record<string, ProtocolCode>> = {
  HPE_HEADER_OVERFLOW: 'HEADERS_TOO_LARGE',
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 'CHUNK_EXTENSIONS_TOO_LARGE',
  HPE_INVALID_EOF_STATE: 'REQUEST_CUT_SHORT',
  ERR_HTTP_REQUEST_TIMEOUT: 'HEADERS_TOO_SLOW',
};

export function lastAnswer(code: ProtocolCode): string {
  const status = PROTOCOL_STATUSES[code];
  return `HTTP/1.1 ${status} ${REASON_PHRASES[status] ?? ''}\r\nConnection: close\r\n${CODE_HEADER}: ${code}\r\n\r\n`;
}

/** Answers as node:http would, but with a code. A server that has a listener of its own for this keeps the say. */
export function answerUnreadRequests(server: Server): void {
  server.on('clientError', (error: Error, socket: Socket) => {
    if (server.listenerCount('clientError') > 1) return;
    if (socket.writable && !openResponseOn(socket)?.headersSent)
      socket.write(lastAnswer(BY_NODE_CODE[codeOf(error) ?? ''] ?? 'MALFORMED_REQUEST'));
    socket.destroy(error);
  });
}
