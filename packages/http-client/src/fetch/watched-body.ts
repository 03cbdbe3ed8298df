import type { ReadableByteStreamController } from 'node:stream/web';

/** A reply that nobody reads still ends by itself, if it is no larger than this. */
const READ_AHEAD_BYTES = 64 * 1024;

export interface BodyWatcher {
  ended(): void;
  broke(error: unknown): void;
  abandon(reason: unknown): void;
}

/** The same bytes, with word of how they end. */
export function watchedBody(body: ReadableStream<Uint8Array>, watcher: BodyWatcher): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  const pull = async (controller: ReadableByteStreamController): Promise<void> => {
    const { done, value } = await reader.read().catch((error: unknown) => {
      watcher.broke(error);
      throw error;
    });
    if (done) {
      watcher.ended();
      controller.close();
      controller.byobRequest?.respond(0);
    } else if (value.length === 0) await pull(controller);
    // A copy, as a byte stream takes the buffer away from whoever else has it.
    else controller.enqueue(new Uint8Array(value));
  };
  const cancel = (reason: unknown): void => {
    watcher.abandon(reason);
  };
  return new ReadableStream({ type: 'bytes', pull, cancel }, { highWaterMark: READ_AHEAD_BYTES });
}
