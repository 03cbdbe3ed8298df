import type { IncomingMessage, ServerResponse } from 'node:http';
import { requireRange, sendText, TRAFFIC_HEADER } from '@rollcall/core/internal';
import type { Breakers } from '../breakers';
import { hystrixMessages } from './hystrix-messages';

export interface HystrixStreamOptions {
  /** Default 500. */
  intervalMs?: number;
  /** Default 5. */
  maxReaders?: number;
  /** Further messages for a Rollcall registry. No other reader gets them. */
  traffic?: () => readonly object[] | Promise<readonly object[]>;
}

/** Serves `hystrix.stream`. It does no work while nobody reads. */
export class HystrixStream {
  readonly #breakers: Pick<Breakers, 'snapshot'>;
  readonly #options: Required<HystrixStreamOptions>;
  readonly #readers = new Set<ServerResponse>();
  #isGathering = false;
  #timer: NodeJS.Timeout | undefined;

  /** In place of the breakers, it takes anything that gives their snapshot. */
  constructor(
    breakers: Breakers | Pick<Breakers, 'snapshot'>,
    { intervalMs = 500, maxReaders = 5, traffic = () => [] }: HystrixStreamOptions = {},
  ) {
    requireRange({ intervalMs, maxReaders }, 1);
    this.#breakers = breakers;
    this.#options = { intervalMs, maxReaders, traffic };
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
    void this.#sendTraffic([response]);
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
    // Each round replaces the last, so a slow reader just misses some. The others get all of it, however long it is.
    const keepingUp = [...this.#readers].filter((reader) => !reader.writableNeedDrain);
    for (const reader of keepingUp) reader.write(frames);
    void this.#sendTraffic(keepingUp);
  }

  async #sendTraffic(readers: readonly ServerResponse[]): Promise<void> {
    const wanting = readers.filter(({ req }) => TRAFFIC_HEADER in req.headers);
    if (wanting.length === 0 || this.#isGathering) return;
    this.#isGathering = true;
    try {
      const frames = framesOf(await this.#options.traffic());
      for (const reader of wanting) if (this.#readers.has(reader)) reader.write(frames);
    } catch {
      // The reader shows what it has not been told as unknown, and the next round tries again.
    } finally {
      this.#isGathering = false;
    }
  }

  #frames(): string {
    return `ping: \n\n${framesOf(hystrixMessages(this.#breakers.snapshot(), Date.now()))}`;
  }

  #forget(reader: ServerResponse): void {
    this.#readers.delete(reader);
    if (this.#readers.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

function framesOf(messages: readonly object[]): string {
  return messages.map((message) => `data: ${JSON.stringify(message)}\n\n`).join('');
}
