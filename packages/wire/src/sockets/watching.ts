import type { Readable, Writable } from 'node:stream';

/** Calls back if a pipe stays held up by its far end for so long. Returns the undo. */
export function watchForStall(source: Readable, sink: Writable, timeoutMs: number, onStall: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const check = (): void => {
    if (sink.writableNeedDrain) onStall();
  };
  const restart = (): void => {
    timer = timer?.refresh() ?? setTimeout(check, timeoutMs).unref();
  };
  source.on('pause', restart);
  return () => {
    source.off('pause', restart);
    clearTimeout(timer);
  };
}

/** One function for all, as a closure would keep its request alive with the socket. */
export function ignoreError(): void {
  // The close that follows is what counts.
}

/** Resolves once a full stream has room again, or has closed. */
export function drained(stream: Writable): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off('drain', done).off('close', done);
      resolve();
    };
    if (stream.writableNeedDrain) stream.on('drain', done).on('close', done);
    else resolve();
  });
}
