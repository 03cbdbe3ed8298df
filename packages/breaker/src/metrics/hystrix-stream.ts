import type { IncomingMessage, ServerResponse } from 'node:http';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { type EventStream, EventStreams, jsonEvents } from '@rollcall/wire/serving';
import type { Breakers } from '../breakers';
import { hystrixMessages } from './hystrix-messages';

export const HYSTRIX_STREAM_OPTIONS = {
  /** The time between two rounds of figures. */
  intervalMs: option.duration({ default: 500, min: 1 }),
  /** Any more get 503. */
  maxReaders: option.integer({ default: 5, min: 1 }),
};

export interface HystrixStreamOptions extends OptionsOf<typeof HYSTRIX_STREAM_OPTIONS> {}

/** Serves `hystrix.stream`. It does no work while nobody reads. */
export class HystrixStream {
  readonly #breakers: Pick<Breakers, 'snapshot'>;
  readonly #readers: EventStreams;

  /** In place of the breakers, it takes anything that gives their snapshot. */
  constructor(breakers: Breakers | Pick<Breakers, 'snapshot'>, options: HystrixStreamOptions = {}) {
    const { intervalMs, maxReaders } = resolveOptions('HystrixStream', HYSTRIX_STREAM_OPTIONS, options);
    this.#breakers = breakers;
    this.#readers = new EventStreams({
      maxReaders,
      intervalMs,
      onInterval: () => {
        this.#sendRound(this.#readers.keepingUp());
      },
    });
  }

  readonly handle = (_request: IncomingMessage, response: ServerResponse): void => {
    const reader = this.#readers.admit(response, undefined);
    if (reader) this.#sendRound([reader]);
  };

  /** Ends the open streams, which would otherwise keep a server from closing. */
  close(): void {
    this.#readers.close();
  }

  #sendRound(readers: readonly EventStream<undefined>[]): void {
    const frames = `ping: \n\n${jsonEvents(hystrixMessages(this.#breakers.snapshot(), Date.now()))}`;
    for (const reader of readers) reader.write(frames);
  }
}
