import type { Server, ServerPool } from '@rollcall/call';
import { linkedController, within } from '@rollcall/core/time';
import type { IPing } from './pings';

const PINGS_AT_ONCE = 32;

/** Pings a pool's servers, a bounded number at a time. */
export class Pinger {
  constructor(
    private readonly ping: IPing,
    private readonly timeoutMs: number,
    private readonly pool: ServerPool,
    private readonly signal: AbortSignal,
  ) {}

  pingAll(): Promise<void> {
    return this.#pingEach(this.pool.allowed);
  }

  /** The others keep their last result through a refresh of the list. */
  pingNewcomers(): Promise<void> {
    return this.#pingEach(this.pool.allowed.filter((server) => !this.pool.stats.of(server).wasPinged));
  }

  async #pingEach(servers: readonly Server[]): Promise<void> {
    const targets = servers.map((server) => ({ server, record: this.pool.stats.of(server) }));
    for (const { record } of targets) record.wasPinged = true;
    const queue = targets.values();
    const work = async (): Promise<void> => {
      for (const { server, record } of queue) {
        const isAlive = !this.signal.aborted && (await this.#isAlive(server));
        if (!this.signal.aborted) this.pool.setAlive(record, isAlive);
      }
    };
    await Promise.all(targets.slice(0, PINGS_AT_ONCE).map(work));
  }

  async #isAlive(server: Server): Promise<boolean> {
    const { controller, release } = linkedController(this.signal);
    try {
      const asking = Promise.resolve(this.ping.isAlive(server, controller.signal));
      return (await within(this.timeoutMs, asking, controller.signal)) === true;
    } catch {
      return false;
    } finally {
      controller.abort();
      release();
    }
  }
}
