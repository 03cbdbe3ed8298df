import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { codeOf, messageOf, orUndefined } from '@rollcall/core/errors';
import { linkedController, pause } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';
import { createParser } from 'eventsource-parser';

const SILENCE_MS = 5_000;
const FELL_SILENT = 'The stream fell silent.';
/** A stream speaks twice a second. */
const HUNG_MS = 3_000;
/** Long enough for all the messages of a round to have come. */
const FIRST_ROUNDS_MS = 700;
const RETRY_MS = 3_000;
/** As in Turbine, what has not been repeated for this long no longer counts. */
const FRESH_MS = 2_500;
const MAX_MESSAGE_LENGTH = 16 * 1024;
const MAX_LENGTH_PER_SECOND = 4 * 1024 * 1024;
const MAX_MESSAGES = 500;
const MAX_NAME_LENGTH = 256;
const TYPES = ['HystrixCommand', 'HystrixThreadPool', 'HystrixCollapser'];

export type HystrixMessage = Record<string, unknown> & { type: string; name: string };

/** Keeps what one instance says of its commands and pools, until it is stopped. */
export class StreamReader {
  #failure: { error: unknown } | undefined;
  /** Since when it has had our connection and sent nothing. */
  #quietSinceMs = Infinity;
  #heardAtMs = -Infinity;
  /** When enough is known to judge it. */
  #settledAtMs: number;
  readonly #messages = new Map<string, { message: HystrixMessage; atMs: number }>();
  readonly #stopping = new AbortController();

  /** `nowMs` stands still while this process does, so that no instance is blamed for that. */
  constructor(
    url: string,
    tls: ConnectionOptions | undefined,
    private readonly nowMs: () => number,
  ) {
    this.#settledAtMs = nowMs() + HUNG_MS + FIRST_ROUNDS_MS;
    void this.#run(url, tls);
  }

  latest() {
    const nowMs = this.nowMs();
    for (const [key, { atMs }] of this.#messages) if (nowMs - atMs > FRESH_MS) this.#messages.delete(key);
    return {
      messages: Array.from(this.#messages.values(), ({ message }) => message),
      /** Why the stream cannot be read, if it cannot. */
      problem: this.#failure && messageOf(this.#failure.error),
      isRefused: codeOf(this.#failure?.error) === 'ECONNREFUSED',
      isSilent: nowMs - this.#quietSinceMs >= HUNG_MS,
      isSettled: nowMs >= this.#settledAtMs,
    };
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #run(url: string, tls: ConnectionOptions | undefined): Promise<void> {
    do {
      this.#failure = {
        error: await this.#read(url, tls).then(
          () => 'The stream ended.',
          (error: unknown) => error,
        ),
      };
      this.#settledAtMs = 0;
    } while (await pause(RETRY_MS, this.#stopping.signal));
  }

  /** It sends no credentials and follows no redirect, as the address is whatever was registered. */
  async #read(url: string, tls: ConnectionOptions | undefined): Promise<void> {
    const { controller, release } = linkedController(this.#stopping.signal);
    const startMs = this.nowMs();
    const silence = setInterval(() => {
      if (this.nowMs() - Math.max(startMs, this.#heardAtMs) >= SILENCE_MS) controller.abort(FELL_SILENT);
    }, SILENCE_MS / 5);
    try {
      const reply = await new Sender({ tls, keepsConnections: false }).open({
        url,
        headers: { accept: 'text/event-stream' },
        signal: controller.signal,
        // The system still takes connections for a process that hangs.
        onConnect: () => (this.#quietSinceMs = Math.min(this.#quietSinceMs, this.nowMs())),
      });
      if (reply.statusCode !== 200) throw new Error(`It answered ${String(reply.statusCode)}.`);
      if (!reply.headers['content-type']?.startsWith('text/event-stream')) throw new Error('It is no event stream.');
      this.#failure = undefined;
      this.#settledAtMs = Math.min(this.#settledAtMs, this.nowMs() + FIRST_ROUNDS_MS);
      await this.#consume(reply);
    } catch (error) {
      throw controller.signal.reason === FELL_SILENT ? new Error(FELL_SILENT, { cause: error }) : error;
    } finally {
      if (controller.signal.reason !== FELL_SILENT) this.#quietSinceMs = Infinity;
      clearInterval(silence);
      controller.abort();
      release();
    }
  }

  async #consume(reply: Readable): Promise<void> {
    const parser = createParser({ maxBufferSize: 4 * MAX_MESSAGE_LENGTH, onEvent: this.#take.bind(this) });
    let second = { startMs: 0, length: 0 };
    for await (const text of reply.setEncoding('utf8') as AsyncIterable<string>) {
      this.#quietSinceMs = this.#heardAtMs = this.nowMs();
      if (performance.now() - second.startMs > 1_000) second = { startMs: performance.now(), length: 0 };
      second.length += text.length;
      if (second.length > MAX_LENGTH_PER_SECOND) throw new Error('The stream sends too much.');
      parser.feed(text);
    }
  }

  #take({ data }: { data: string }): void {
    const message = data.length <= MAX_MESSAGE_LENGTH ? parseMessage(data) : undefined;
    if (!message || !TYPES.includes(message.type)) return;
    const key = `${message.type} ${message.name}`;
    if (this.#messages.size < MAX_MESSAGES || this.#messages.has(key))
      this.#messages.set(key, { message, atMs: this.#heardAtMs });
  }
}

function parseMessage(data: string): HystrixMessage | undefined {
  const message = orUndefined(() => JSON.parse(data) as Partial<HystrixMessage> | null);
  const name = message?.name;
  return typeof name === 'string' && name.length <= MAX_NAME_LENGTH ? (message as HystrixMessage) : undefined;
}
