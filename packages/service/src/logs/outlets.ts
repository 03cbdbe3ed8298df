import { write, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { codeOf } from '@rollcall/core/errors';

const STDOUT = 1;
/** A pipe takes this much whole or not at all, so processes that share one do not tear each other's lines. */
const ATOMIC_BYTES = 4_096;
const NEWLINE = 10;

/** Somewhere for log lines to go. Each method gives the number of bytes taken, which is 0 while there is no room. */
export interface Outlet {
  /** Never blocks. */
  offer(bytes: Buffer, done: (count: number) => void): void;
  /** For when the event loop has ended. */
  offerAtExit(bytes: Buffer): number;
}

export function standardOutput(): Outlet {
  const { stdout } = process;
  // A process manager such as pm2 replaces `write` to collect the output, and a worker thread's output has no descriptor.
  if (Object.hasOwn(stdout, 'write') || (stdout.fd as number | undefined) !== STDOUT)
    return immediate((bytes) => (stdout.write(bytes.toString()), bytes.length));
  // Not by fstat: while the last file looked at is a pipe, Node.js follows no links, and an import comes out empty.
  const isPipe = (stdout as unknown) instanceof Socket && !stdout.isTTY;
  return isPipe && process.platform !== 'win32' ? immediate(writeToPipe) : THREAD_POOL;
}

function immediate(offerAtExit: Outlet['offerAtExit']): Outlet {
  return {
    offerAtExit,
    offer(bytes, done) {
      done(offerAtExit(bytes));
    },
  };
}

/** A file or a terminal cannot be asked whether it would block. */
const THREAD_POOL: Outlet = {
  offer(bytes, done) {
    write(STDOUT, bytes, (error, count) => {
      done(error ? takenDespite(error, bytes) : count);
    });
  },
  offerAtExit: writeNow,
};

function writeToPipe(bytes: Buffer): number {
  // A child process that inherits the pipe makes it block, for us too.
  (process.stdout as { _handle?: { setBlocking?: (on: boolean) => void } })._handle?.setBlocking?.(false);
  let taken = 0;
  while (taken < bytes.length) {
    const lineEnd = bytes.lastIndexOf(NEWLINE, taken + ATOMIC_BYTES - 1) + 1;
    const end = lineEnd > taken ? lineEnd : bytes.indexOf(NEWLINE, taken) + 1 || bytes.length;
    const count = writeNow(bytes.subarray(taken, end));
    if (count === 0) break;
    taken += count;
  }
  return taken;
}

function writeNow(bytes: Buffer): number {
  try {
    return writeSync(STDOUT, bytes);
  } catch (error) {
    return takenDespite(error, bytes);
  }
}

/** A full pipe or disk may have room later. A reader that has gone will not be back. */
function takenDespite(error: unknown, bytes: Buffer): number {
  return /^(EAGAIN|EBUSY|EINTR|ENOSPC|EDQUOT)$/.test(codeOf(error) ?? '') ? 0 : bytes.length;
}
