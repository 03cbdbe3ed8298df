import type { Socket } from 'node:net';
import { codeOf } from '@rollcall/core/errors';

type Done = (error?: Error | null) => void;

const patient = new WeakSet<Socket>();

/**
 * A server that refuses an upload answers and closes, so our next write fails. Node.js would destroy the socket there,
 * with the answer still unread. This leaves such a write pending, and the read side finds the answer or the reset.
 */
export function readPastFailedWrites(socket: Socket): void {
  if (patient.has(socket)) return;
  patient.add(socket);
  const unlessClosed =
    (done: Done): Done =>
    (error) => {
      if (socket.readableEnded || !/^(EPIPE|ECONNRESET)$/.test(codeOf(error) ?? '')) done(error);
      else socket.once('end', () => socket.destroy());
    };
  const write = socket._write.bind(socket);
  const writeMany = socket._writev?.bind(socket);
  socket._write = (chunk, encoding, done) => {
    write(chunk, encoding, unlessClosed(done));
  };
  if (!writeMany) return;
  socket._writev = (chunks, done) => {
    writeMany(chunks, unlessClosed(done));
  };
}
