import type { Clock, Logger } from '@rollcall/core';
import { codeOf, messageOf, OutageLog } from '@rollcall/core/internal';

export interface LinkStatus {
  /** `peer` until it has answered, and `self` if it turned out to be this node. */
  kind: 'peer' | 'rollcall' | 'eureka' | 'self' | 'redis' | 'region';
  /** Without credentials. */
  address: string;
  state: 'connecting' | 'up' | 'down';
  /** Instances with a change or a heartbeat yet to be sent. */
  queued: number;
  /** How long the oldest change has waited or, if none is waiting, how long the last took to arrive. */
  lagMs: number;
  /** Epoch time. */
  lastExchangeAtMs?: number;
  /** It stays after the link has recovered. */
  lastError?: { message: string; atMs: number };
}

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
