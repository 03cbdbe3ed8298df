import type { IncomingMessage, ServerResponse } from 'node:http';
import { requireRange, sendText } from '@rollcall/core/internal';
import type { Breakers } from '../breakers';
import { hystrixMessages } from './hystrix-messages';

export interface HystrixStreamOptions {
  /** Default 500. */
  intervalMs?: number;
  /** Default 5. */
  maxReaders?: number;
}

/** Serves `hystrix.stream`. It does no work while nobody reads. */
export class HystrixStream {
  readonly #breakers: Pick<Breakers, 'snapshot'>;
  readonly #options: Required<HystrixStreamOptions>;
  readonly #readers = new Set<ServerResponse>();
  #timer: NodeJS.Timeout | undefined;

  /** In place of the breakers, it takes anything that gives their snapshot. */
  constructor(
    breakers: Breakers | Pick<Breakers, 'snapshot'>,
    { intervalMs = 500, maxReaders = 5 }: HystrixStreamOptions = {},
  ) {
    requireRange({ intervalMs, maxReaders }, 1);
    this.#breakers = breakers;
    this.#options = { intervalMs, maxReaders };
  }

  readonly handle = (request: IncomingMessage, response: ServerResponse): void => {
    const { maxReaders, intervalMs } = this.#options;
    if (this.#readers.size >= maxReaders) {
      sendText(response, 503, `The stream has its limit of ${maxReaders} readers.`);
      return;
    }
    response.writeHead(200, {
      'content-type': 'text/event-stream;charset=UTF-8',
      'cache-control': 'no-cache, no-store',
    });
    if (request.method === 'HEAD') {
      response.end();
      return;
    }
    response.write(this.#frames());
    this.#readers.add(response.on('close', this.#forget.bind(this, response)));
    this.#timer ??= setInterval(this.#broadcast.bind(this), intervalMs);
  };

  /** Ends the open streams, which would otherwise keep a server from closing. */
  close(): void {
    for (const reader of this.#readers) {
      this.#forget(reader);
      reader.destroy();
    }
  }

  #broadcast(): void {
    const frames = this.#frames();
    // Each round replaces the last, so a slow reader just misses some.
    for (const reader of this.#readers) if (!reader.writableNeedDrain) reader.write(frames);
  }

  #frames(): string {
    const messages = hystrixMessages(this.#breakers.snapshot(), Date.now());
    return `ping: \n\n${messages.map((message) => `data: ${JSON.stringify(message)}\n\n`).join('')}`;
  }

  #forget(reader: ServerResponse): void {
    this.#readers.delete(reader);
    if (this.#readers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
