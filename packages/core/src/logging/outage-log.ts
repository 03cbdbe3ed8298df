import { codeOf, messageOf } from '../errors';
import type { Logger } from './logger';

/** Logs a failure when it starts or changes, and the recovery, and not every try in between. */
export class OutageLog {
  #lastMessage: string | undefined;

  constructor(
    private readonly logger: Logger,
    private readonly activity: string,
  ) {}

  failed(error: unknown): void {
    const message = messageOf(error);
    if (message !== this.#lastMessage) this.logger.warn({ code: codeOf(error) }, `${this.activity} failed. ${message}`);
    this.#lastMessage = message;
  }

  succeeded(): void {
    if (this.#lastMessage !== undefined) this.logger.info({}, `${this.activity} works again`);
    this.#lastMessage = undefined;
  }
}
