import type { Clock, Logger } from '@rollcall/core';
import { codeOf, messageOf, OutageLog } from '@rollcall/core/internal';
import type { LinkStatus } from '../leases/link-status';

/** The outcome of a link's real exchanges, for the status routes and the log. */
export class LinkHealth {
  readonly #status: Pick<LinkStatus, 'address' | 'state' | 'lastExchangeAtMs' | 'lastError'>;
  readonly #outage: OutageLog;
  readonly #clock: Clock;

  constructor(activity: string, address: string, { clock, logger }: { clock: Clock; logger: Logger }) {
    this.#status = { address, state: 'connecting' };
    this.#outage = new OutageLog(logger, `${activity} ${address}`);
    this.#clock = clock;
  }

  succeeded(): void {
    this.#status.state = 'up';
    this.#status.lastExchangeAtMs = this.#clock.wallMs();
    this.#outage.succeeded();
  }

  failed(error: unknown): void {
    this.#status.state = 'down';
    this.#status.lastError = { message: messageOf(error), atMs: this.#clock.wallMs() };
    // One broken connection goes by several names, which would each be a new line in the log.
    this.#outage.failed(['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '') ? 'The connection was cut.' : error);
  }

  status(kind: LinkStatus['kind'], { size, lagMs } = { size: 0, lagMs: 0 }): LinkStatus {
    return { kind, ...this.#status, queued: size, lagMs };
  }
}
