import type { Readable } from 'node:stream';
import { MAX_DOCUMENT_BYTES } from '@rollcall/core/codec';
import { createParser, type EventSourceMessage } from 'eventsource-parser';

export class FellSilent extends Error {}

interface WatchReading {
  /** A registry that says nothing for this long is taken to be gone. */
  silenceMs: number;
  /** The same, until it has sent its opening. */
  openingSilenceMs: number;
  onEvent: (event: EventSourceMessage) => void;
  /** The registry ends its opening, a snapshot or the missed changes, with a comment. */
  onCaughtUp: () => void;
  onComment: (text: string) => void;
  signal: AbortSignal;
}

/** Reads a watch stream until it ends, breaks or falls silent. */
export async function readWatch(
  stream: Readable,
  { silenceMs, openingSilenceMs, onEvent, onCaughtUp, onComment, signal }: WatchReading,
): Promise<void> {
  const hangUp = (): void => {
    stream.destroy(signal.aborted ? new Error('The watch stream was closed.') : new FellSilent());
  };
  let watchdog = setTimeout(hangUp, openingSilenceMs);
  let isCaughtUp = false;
  const parser = createParser({
    maxBufferSize: MAX_DOCUMENT_BYTES,
    onEvent,
    onComment(text) {
      onComment(text);
      if (isCaughtUp) return;
      isCaughtUp = true;
      clearTimeout(watchdog);
      watchdog = setTimeout(hangUp, silenceMs);
      onCaughtUp();
    },
  });
  signal.addEventListener('abort', hangUp);
  try {
    signal.throwIfAborted();
    for await (const text of stream.setEncoding('utf8')) {
      watchdog.refresh();
      parser.feed(text as string);
    }
  } finally {
    clearTimeout(watchdog);
    signal.removeEventListener('abort', hangUp);
    stream.destroy();
  }
}
