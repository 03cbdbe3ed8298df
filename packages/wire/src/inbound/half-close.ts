import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** Every answer begins with the H of `HTTP/1.1`, so that can go ahead of the rest. */
export const FIRST_BYTE = 'H';
const FIRST_CHECK_MS = 5;
const LAST_CHECK_MS = 1_000;
/** A reply that had begun when the caller shut its side is given up once it has been quiet for this long. */
const QUIET_MS = 500;
const NO_BYTES = Buffer.alloc(0);

type Write = (data: string | Uint8Array, ...rest: unknown[]) => boolean;

/**
 * A caller may shut its side once it has sent its request, and Node.js would take that for leaving. The two look the
 * same until something is written: only a caller that has left answers with a reset.
 */
export function answerIfHalfClosed(server: Server, socket: Socket): void {
  Object.assign(server, { httpAllowHalfOpen: true });
  socket.allowHalfOpen = true;
  socket.on('end', findOutIfGone);
}

/** The one that node:http is sending, or will send next. */
export function openResponseOn(socket: Socket & { _httpMessage?: ServerResponse | null }): ServerResponse | undefined {
  return socket._httpMessage ?? undefined;
}

function findOutIfGone(this: Socket): void {
  const response = openResponseOn(this);
  if (!response || response.writableEnded || !this.writable) return;
  if (!response.headersSent) sendFirstByte(this);
  watchHalfClosed(this, response.headersSent);
}

/** Closes the socket if its caller proves to have left. `hadBegun` is whether the reply had, when the caller shut its side. */
export function watchHalfClosed(socket: Socket, hadBegun: boolean): void {
  let { bytesWritten } = socket.setKeepAlive(true, 10_000);
  const check = (waitedMs: number): void => {
    if (!socket.writable) return;
    const isQuiet = socket.bytesWritten === bytesWritten && socket.writableLength === 0;
    bytesWritten = socket.bytesWritten;
    if (hadBegun && isQuiet && waitedMs >= QUIET_MS) socket.destroy();
    // Nothing reads the socket any more, so only a write shows the reset.
    else if (socket.writableLength === 0) socket.write(NO_BYTES);
    const nextMs = Math.min(LAST_CHECK_MS, 2 * waitedMs);
    setTimeout(check, nextMs, nextMs).unref();
  };
  setTimeout(check, FIRST_CHECK_MS, FIRST_CHECK_MS).unref();
}

function sendFirstByte(socket: Socket): void {
  const write = socket.write.bind(socket) as Write;
  write(FIRST_BYTE);
  const writeRest: Write = (data, ...rest) => {
    if (data.length > 0) Reflect.deleteProperty(socket, 'write');
    return write(data.slice(1), ...rest);
  };
  socket.write = writeRest;
}
