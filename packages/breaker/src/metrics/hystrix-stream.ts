import type { IncomingMessage, ServerResponse } from 'node:http';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { TRAFFIC_HEADER } from '@rollcall/core/traffic';
import { type EventStream, EventStreams, jsonEvents } from '@rollcall/wire/serving';
import type { Breakers } from '../breakers';
import { hystrixMessages } from './hystrix-messages';

export const HYSTRIX_STREAM_OPTIONS = {
  /** The time between two rounds of figures. */
  intervalMs: option.duration({ default: 500, min: 1 }),
  /** Any more get 503. */
  maxReaders: option.integer({ default: 5, min: 1 }),
  /** Further messages for a Rollcall registry. No other reader gets them. */
  traffic: option.value<() => readonly object[] | Promise<readonly object[]>>({ default: () => [] }),
};

export interface HystrixStreamOptions extends OptionsOf<typeof HYSTRIX_STREAM_OPTIONS> {}

/** Serves `hystrix.stream`. It does no work while nobody reads. */
export class HystrixStream {
  readonly #breakers: Pick<Breakers, 'snapshot'>;
  readonly #traffic: NonNullable<HystrixStreamOptions['traffic']>;
  /** Each with whether it wants the traffic too. */
  readonly #readers: EventStreams<boolean>;
  #isGathering = false;

  /** In place of the breakers, it takes anything that gives their snapshot. */
  constructor(breakers: Breakers | Pick<Breakers, 'snapshot'>, options: HystrixStreamOptions = {}) {
    const { intervalMs, maxReaders, traffic } = resolveOptions('HystrixStream', HYSTRIX_STREAM_OPTIONS, options);
    this.#breakers = breakers;
    this.#traffic = traffic;
    this.#readers = new EventStreams({
      maxReaders,
      intervalMs,
      onInterval: () => {
        this.#sendRound(this.#readers.keepingUp());
      },
    });
  }

  readonly handle = (request: IncomingMessage, response: ServerResponse): void => {
    const reader = this.#readers.admit(response, TRAFFIC_HEADER in request.headers);
    if (reader) this.#sendRound([reader]);
  };

  /** Ends the open streams, which would otherwise keep a server from closing. */
  close(): void {
    this.#readers.close();
  }

  #sendRound(readers: readonly EventStream<boolean>[]): void {
    const frames = `ping: \n\n${jsonEvents(hystrixMessages(this.#breakers.snapshot(), Date.now()))}`;
    for (const reader of readers) reader.write(frames);
    void this.#sendTraffic(readers.filter(({ wants }) => wants));
  }

  async #sendTraffic(readers: readonly EventStream<boolean>[]): Promise<void> {
    if (readers.length === 0 || this.#isGathering) return;
    this.#isGathering = true;
    try {
      const frames = jsonEvents(await this.#traffic());
      for (const reader of readers) reader.write(frames);
    } catch {
      // The reader shows what it has not been told as unknown, and the next round tries again.
    } finally {
      this.#isGathering = false;
    }
  }
}
