import { codeOf, messageOf } from '../errors';
import type { Logger } from './logger';

/** Logs a failure when it starts or changes, and the recovery, and not every try in between. */
export class OutageLog {
  readonly #logger: Logger;
  readonly #activity: string;
  #lastMessage: string | undefined;

  constructor(logger: Logger, activity: string) {
    this.#logger = logger;
    this.#activity = activity;
  }

  failed(error: unknown): void {
    const message = messageOf(error);
    if (message !== this.#lastMessage)
      this.#logger.warn({ code: codeOf(error) }, `${this.#activity} failed. ${message}`);
    this.#lastMessage = message;
  }

  succeeded(): void {
    if (this.#lastMessage !== undefined) this.#logger.info({}, `${this.#activity} works again`);
    this.#lastMessage = undefined;
  }
}
