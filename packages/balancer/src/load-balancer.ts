import { type CallOptions, execute, type Send } from './call/execution';
import { Service } from './call/service';
import type { BalancerStats } from './health/balancer-stats';
import { type LoadBalancerOptions, resolveOptions } from './options';
import type { RequestHints } from './rules/rule';
import type { Server } from './server';

/**
 * Chooses servers, keeps their health, and retries.
 *
 * @example
 * const balancer = new LoadBalancer({ name: 'orders', serverList: staticServerList(['a:8080', 'b:8080']) });
 * await balancer.execute(({ origin }, signal) => fetch(`${origin}/orders`, { signal, redirect: 'manual' }));
 */
export class LoadBalancer {
  /** @internal */
  readonly service: Service;

  constructor(balancerOptions: LoadBalancerOptions) {
    this.service = new Service(resolveOptions(balancerOptions));
  }

  get name(): string {
    return this.service.options.name;
  }

  get stats(): BalancerStats {
    return this.service.pool.stats;
  }

  /** Every server that passes the filters, whatever its health. */
  servers(): readonly Server[] {
    this.service.list.consult(this.service.nowMs());
    return this.service.pool.allowed;
  }

  /** Starts the updater and the ping, and resolves after the first of each. `execute` calls it if you do not. */
  start(): Promise<void> {
    return this.service.list.start();
  }

  /** Ends updates, pings and metrics. The balancer goes on choosing from what it has. */
  stop(): void {
    this.service.list.stop();
    this.service.notices.stop();
  }

  /** A choice alone. Only `execute` feeds the stats that health and most rules rely on. */
  choose(request: RequestHints = {}): Server | undefined {
    const nowMs = this.service.nowMs();
    this.service.list.consult(nowMs);
    return this.service.chooser.choose(request, 'safe', nowMs);
  }

  /** Gives the outcome of the try that stands. Rejects with `NO_INSTANCE`, `TIMEOUT` and `TOO_MANY_CALLS` too. */
  execute<Result>(send: Send<Result>, options: CallOptions<Result> = {}): Promise<Result> {
    return execute(this.service, send, options);
  }
}
