import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { sendText } from './replies';
import { onResponseClosed } from '../sockets/response-close';

const RETRY_AFTER_SECS = '10';

export interface EventStreamsOptions {
  /** Any more get 503. */
  maxReaders: number;
  /** How often `onInterval` is called, while anyone reads. */
  intervalMs: number;
  onInterval: () => void;
  /** Sent with the head of every stream. */
  headers?: OutgoingHttpHeaders;
}

/** One reader's server-sent events. */
export class EventStream<Wants> {
  constructor(
    private readonly response: ServerResponse,
    /** What this reader has asked for. */
    readonly wants: Wants,
  ) {}

  get isOpen(): boolean {
    return !this.response.destroyed && !this.response.writableEnded;
  }

  /** It has yet to take what it was last sent. */
  get isBehind(): boolean {
    return this.response.writableNeedDrain;
  }

  get waitingBytes(): number {
    return this.response.writableLength;
  }

  /** `onSent` is called once the events have left this process. */
  write(events: string | readonly Uint8Array[], onSent?: () => void): void {
    if (!this.isOpen) return;
    const pieces = typeof events === 'string' ? [events] : events;
    for (const [index, piece] of pieces.entries())
      this.response.write(piece, index === pieces.length - 1 ? onSent : undefined);
  }

  drop(): void {
    this.response.destroy();
  }

  end(): void {
    // A reader that has stopped reading would never let an orderly end finish.
    if (this.isBehind) this.drop();
    else this.response.end();
  }
}

/** The readers of one kind of event stream. It bounds their number, and keeps no timer while there are none. */
export class EventStreams<Wants = undefined> {
  readonly #readers = new Set<EventStream<Wants>>();
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(private readonly options: EventStreamsOptions) {}

  get size(): number {
    return this.#readers.size;
  }

  /** Sends the head at once, so that a reader can tell a slow first event from a server that hangs. Undefined if the request has had its whole answer. */
  admit(response: ServerResponse, wants: Wants): EventStream<Wants> | undefined {
    const { maxReaders, intervalMs, onInterval, headers } = this.options;
    if (this.#isClosed || this.size >= maxReaders) {
      const reason = this.#isClosed
        ? 'The server is shutting down.'
        : `The stream has its limit of ${maxReaders} readers.`;
      sendText(response, 503, reason, { 'retry-after': RETRY_AFTER_SECS });
      return undefined;
    }
    response.writeHead(200, {
      ...headers,
      'content-type': 'text/event-stream;charset=UTF-8',
      'cache-control': 'no-store, no-transform',
      // Stops nginx from holding events back.
      'x-accel-buffering': 'no',
    });
    if (response.req.method === 'HEAD' || response.destroyed) {
      response.end();
      return undefined;
    }
    response.flushHeaders();
    const reader = new EventStream(response, wants);
    this.#readers.add(reader);
    this.#timer ??= setInterval(onInterval, intervalMs);
    onResponseClosed(response, this.#forget.bind(this, reader));
    return reader;
  }

  [Symbol.iterator](): Iterator<EventStream<Wants>> {
    return this.#readers.values();
  }

  /** For events that each replace the last, so that a slow reader can just miss some. */
  keepingUp(): EventStream<Wants>[] {
    return [...this.#readers].filter(({ isBehind }) => !isBehind);
  }

  /** Ends the streams, which would otherwise keep a server from closing, and admits no more. */
  close(): void {
    this.#isClosed = true;
    for (const reader of this.#readers) {
      this.#forget(reader);
      reader.end();
    }
  }

  #forget(reader: EventStream<Wants>): void {
    this.#readers.delete(reader);
    if (this.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

export function jsonEvents(messages: readonly unknown[]): string {
  return messages.map((message) => `data: ${JSON.stringify(message)}\n\n`).join('');
}
