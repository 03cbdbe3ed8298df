import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MAX_QUERY_BYTES } from './messages';

/** Counted from the last whole query, so that a trickle of bytes does not keep a connection. */
const IDLE_MS = 30_000;
const LENGTH_BYTES = 2;

/** Answers the queries of one connection in turn, until it ends, idles or sends something that is no query. */
export async function serveConnection(socket: Socket, answer: (query: Buffer) => Buffer | undefined): Promise<void> {
  const idle = setTimeout(() => socket.destroy(), IDLE_MS);
  let unread = Buffer.alloc(0);
  try {
    for await (const chunk of socket) {
      unread = Buffer.concat([unread, chunk as Buffer]);
      while (unread.length >= LENGTH_BYTES) {
        const end = LENGTH_BYTES + unread.readUInt16BE(0);
        if (end > LENGTH_BYTES + MAX_QUERY_BYTES) return;
        if (end > unread.length) break;
        const reply = answer(unread.subarray(LENGTH_BYTES, end));
        if (!reply || socket.destroyed) return;
        unread = unread.subarray(end);
        idle.refresh();
        const length = Buffer.alloc(LENGTH_BYTES);
        length.writeUInt16BE(reply.length);
        // One answer at a time waits for a slow reader, and a run of queries leaves room for heartbeats.
        await new Promise((written) => socket.write(Buffer.concat([length, reply]), written));
        await nextTurn();
      }
    }
  } catch {
    // The other side has gone.
  } finally {
    clearTimeout(idle);
    socket.destroy();
  }
}
