import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, pause } from '@rollcall/core/internal';
import { createParser } from 'eventsource-parser';

const SILENCE_MS = 5_000;
const RETRY_MS = 3_000;
/** As in Turbine, what has not been repeated for this long no longer counts. */
const FRESH_MS = 2_500;
const MAX_MESSAGE_LENGTH = 16 * 1024;
const MAX_LENGTH_PER_SECOND = 4 * 1024 * 1024;
const MAX_MESSAGES = 500;
const MAX_NAME_LENGTH = 256;
const TYPES = ['HystrixCommand', 'HystrixThreadPool', 'HystrixCollapser'];

export type HystrixMessage = Record<string, unknown> & { type: string; name: string };

/** Keeps the latest message about each command and pool of one instance, until it is stopped. */
export class StreamReader {
  /** Why the stream cannot be read, if it cannot. */
  problem: string | undefined;
  readonly #latest = new Map<string, { message: HystrixMessage; atMs: number }>();
  readonly #stopping = new AbortController();

  constructor(url: string, tls: ConnectionOptions | undefined) {
    void this.#run(url, tls);
  }

  messages(): HystrixMessage[] {
    const staleAtMs = performance.now() - FRESH_MS;
    for (const [key, { atMs }] of this.#latest) if (atMs < staleAtMs) this.#latest.delete(key);
    return Array.from(this.#latest.values(), ({ message }) => message);
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(url: string, tls: ConnectionOptions | undefined): Promise<void> {
    do {
      this.problem = await this.#read(url, tls).then(() => 'The stream ended.', messageOf);
    } while (await pause(RETRY_MS, this.#stopping.signal));
  }

  /** It sends no credentials and follows no redirect, as the address is whatever was registered. */
  async #read(url: string, tls: ConnectionOptions | undefined): Promise<void> {
    const options = {
      agent: false,
      timeout: SILENCE_MS,
      signal: this.#stopping.signal,
      headers: { accept: 'text/event-stream' },
    };
    const request = url.startsWith('https:') ? httpsGet(url, { ...tls, ...options }) : httpGet(url, options);
    request.on('error', () => undefined).on('timeout', () => request.destroy(new Error('The stream fell silent.')));
    try {
      const [reply] = (await once(request, 'response')) as [IncomingMessage];
      if (reply.statusCode !== 200) throw new Error(`It answered ${String(reply.statusCode)}.`);
      if (!reply.headers['content-type']?.startsWith('text/event-stream')) throw new Error('It is no event stream.');
      this.problem = undefined;
      await this.#consume(reply);
    } finally {
      request.destroy();
    }
  }

  async #consume(reply: IncomingMessage): Promise<void> {
    const parser = createParser({ maxBufferSize: 4 * MAX_MESSAGE_LENGTH, onEvent: this.#take.bind(this) });
    let second = { startMs: 0, length: 0 };
    for await (const text of reply.setEncoding('utf8') as AsyncIterable<string>) {
      if (performance.now() - second.startMs > 1_000) second = { startMs: performance.now(), length: 0 };
      second.length += text.length;
      if (second.length > MAX_LENGTH_PER_SECOND) throw new Error('The stream sends too much.');
      parser.feed(text);
    }
  }

  #take({ data }: { data: string }): void {
    const message = data.length <= MAX_MESSAGE_LENGTH ? parseMessage(data) : undefined;
    if (!message) return;
    const key = `${message.type} ${message.name}`;
    if (this.#latest.size < MAX_MESSAGES || this.#latest.has(key))
      this.#latest.set(key, { message, atMs: performance.now() });
  }
}

function parseMessage(data: string): HystrixMessage | undefined {
  try {
    const message = JSON.parse(data) as Partial<HystrixMessage>;
    const { type = '', name } = message;
    return TYPES.includes(type) && typeof name === 'string' && name.length <= MAX_NAME_LENGTH
      ? (message as HystrixMessage)
      : undefined;
  } catch {
    return undefined;
  }
}
