import { codeOf, messageOf } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import type { Internals } from '../leases/internals';
import type { LinkStatus } from '../leases/link-status';
import { RelayWatch } from '../leases/relay-watch';

/** The outcome of a link's real exchanges, for the status routes, the log and the leases that depend on it. */
export class LinkHealth {
  readonly relay: RelayWatch;
  readonly #status: Pick<LinkStatus, 'address' | 'state' | 'lastExchangeAtMs' | 'lastError'>;
  readonly #outage: OutageLog;
  readonly #internals: Internals;

  constructor(activity: string, address: string, internals: Internals) {
    this.relay = new RelayWatch(internals.options.selfPreservation.maxHoldMs);
    this.#status = { address, state: 'connecting' };
    this.#outage = new OutageLog(internals.logger, `${activity} ${address}`);
    this.#internals = internals;
  }

  succeeded(): void {
    this.#status.state = 'up';
    this.#status.lastExchangeAtMs = this.#internals.clock.wallMs();
    this.#outage.succeeded();
    this.relay.noteContact(this.#internals.replica.uptimeMs);
  }

  failed(error: unknown): void {
    this.#status.state = 'down';
    this.#status.lastError = { message: messageOf(error), atMs: this.#internals.clock.wallMs() };
    // One broken connection goes by several names, which would each be a new line in the log.
    this.#outage.failed(['ECONNRESET', 'EPIPE'].includes(codeOf(error) ?? '') ? 'The connection was cut.' : error);
  }

  status(kind: LinkStatus['kind'], { size, lagMs } = { size: 0, lagMs: 0 }): LinkStatus {
    return { kind, ...this.#status, queued: size, lagMs };
  }
}
