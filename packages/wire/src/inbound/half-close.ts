import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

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

function findOutIfGone(this: Socket & { _httpMessage?: ServerResponse | null }): void {
  const response = this._httpMessage;
  if (!response || response.writableEnded || !this.writable) return;
  const hadBegun = response.headersSent;
  if (!hadBegun) sendFirstByte(this.setKeepAlive(true, 10_000));
  let { bytesWritten } = this;
  const check = (waitedMs: number): void => {
    if (!this.writable) return;
    const isQuiet = this.bytesWritten === bytesWritten && this.writableLength === 0;
    bytesWritten = this.bytesWritten;
    if (hadBegun && isQuiet && waitedMs >= QUIET_MS) this.destroy();
    // Nothing reads the socket any more, so only a write shows the reset.
    else if (this.writableLength === 0) this.write(NO_BYTES);
    const nextMs = Math.min(LAST_CHECK_MS, 2 * waitedMs);
    setTimeout(check, nextMs, nextMs).unref();
  };
  setTimeout(check, FIRST_CHECK_MS, FIRST_CHECK_MS).unref();
}

/** Every answer begins with the H of `HTTP/1.1`, so that can go ahead of the rest. */
function sendFirstByte(socket: Socket): void {
  const write = socket.write.bind(socket) as Write;
  write('H');
  const writeRest: Write = (data, ...rest) => {
    if (data.length > 0) Reflect.deleteProperty(socket, 'write');
    return write(data.slice(1), ...rest);
  };
  socket.write = writeRest;
}
