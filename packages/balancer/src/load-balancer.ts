import {
  type BalancerStats,
  CallEngine,
  type CallOptions,
  execute,
  type RequestHints,
  ruleOf,
  type Send,
  type Server,
  type ServerPool,
} from '@rollcall/call';
import { RollcallError } from '@rollcall/core';
import { resolveOptions } from '@rollcall/core/options';
import { TrafficBook } from '@rollcall/core/traffic';
import { ListKeeper } from './list-keeper';
import { LOAD_BALANCER_OPTIONS, type LoadBalancerOptions } from './options';
import { zoneAvoidance } from './rules/zone-avoidance';

/**
 * Chooses servers, keeps their health, and retries.
 *
 * @example
 * const balancer = new LoadBalancer({ name: 'orders', serverList: staticServerList(['a:8080', 'b:8080']) });
 * await balancer.execute(({ origin }, signal) => fetch(`${origin}/orders`, { signal, redirect: 'manual' }));
 */
export class LoadBalancer {
  /** @internal */
  readonly engine: CallEngine<ListKeeper>;
  /** For whatever opens the connections. */
  readonly connectTimeoutMs: number | undefined;

  constructor(given: LoadBalancerOptions) {
    const options = resolveOptions('A balancer', LOAD_BALANCER_OPTIONS, given);
    const { rule = zoneAvoidance(), filters = [], serverList, metrics } = options;
    const { traffic = serverList.traffic ?? new TrafficBook() } = options;
    if (metrics && typeof metrics.getSingleMetric !== 'function')
      throw new RollcallError('INVALID_OPTION', 'Set metrics to a Registry of prom-client, or leave it out.');
    this.connectTimeoutMs = options.connectTimeoutMs;
    const listOf = (pool: ServerPool): ListKeeper => new ListKeeper(options, pool);
    this.engine = new CallEngine({ ...options, rule: ruleOf(rule), filters, traffic }, listOf);
  }

  get name(): string {
    return this.engine.options.name;
  }

  get stats(): BalancerStats {
    return this.engine.pool.stats;
  }

  /** Every server that passes the filters, whatever its health. */
  servers(): readonly Server[] {
    this.engine.list.consult(this.engine.nowMs());
    return this.engine.pool.allowed;
  }

  /** Starts the updater and the ping, and resolves after the first of each. `execute` calls it if you do not. */
  start(): Promise<void> {
    return this.engine.list.start();
  }

  /** Ends updates, pings and metrics. The balancer goes on choosing from what it has. */
  stop(): void {
    this.engine.list.stop();
    this.engine.notices.stop();
  }

  /** A choice alone. Only `execute` feeds the stats that health and most rules rely on. */
  choose(request: RequestHints = {}): Server | undefined {
    return this.engine.choose(request, 'safe', this.engine.nowMs());
  }

  /** Gives the outcome of the try that stands. Rejects with `NO_INSTANCE`, `TIMEOUT` and `TOO_MANY_CALLS` too. */
  execute<Result>(send: Send<Result>, options: CallOptions<Result> = {}): Promise<Result> {
    return execute(this.engine, send, options);
  }
}
