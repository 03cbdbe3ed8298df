import { setMaxListeners } from 'node:events';
import { RollcallError } from '@rollcall/core';
import { messageOf, quote, within } from '@rollcall/core/internal';
import { type BalancerStats, identityOf } from './balancer-stats';
import { type LoadBalancerOptions, type ResolvedOptions, resolveOptions } from './options';
import { Pinger } from './pinger';
import { RetryBudget } from './retry/retry-budget';
import { type CallOptions, type LoopParts, RetryLoop, type Send } from './retry/retry-loop';
import type { RequestHints } from './rules/rule';
import type { Server } from './server';
import { ServerPool } from './server-pool';
import { repeat } from './updaters';

const LIST_TIMEOUT_MS = 30_000;

/**
 * Chooses servers, keeps their health, and retries.
 *
 * @example
 * const balancer = new LoadBalancer({ name: 'orders', serverList: staticServerList(['a:8080', 'b:8080']) });
 * await balancer.execute(({ origin }, signal) => fetch(`${origin}/orders`, { signal, redirect: 'manual' }));
 */
export class LoadBalancer {
  readonly #options: ResolvedOptions;
  readonly #pool: ServerPool;
  readonly #loopParts: LoopParts;
  readonly #stopping = new AbortController();
  readonly #pinger: Pinger | undefined;
  #started: Promise<void> | undefined;
  #isReady: boolean;
  #hasHadList = false;
  /** Why there has never been a list. */
  #listFailure: { cause: unknown } | undefined;
  #updating: Promise<void> = Promise.resolve();
  #nextUpdate: Promise<void> | undefined;

  constructor(balancerOptions: LoadBalancerOptions) {
    const options = (this.#options = resolveOptions(balancerOptions));
    const { signal } = this.#stopping;
    setMaxListeners(0, signal);
    this.#pool = new ServerPool(options);
    this.#pinger = options.ping && new Pinger(options.ping, options.pingTimeoutMs, this.#pool, signal);
    this.#isReady = !options.updater && !options.ping;
    const budget = new RetryBudget(options.retryBudget);
    this.#loopParts = { options, pool: this.#pool, budget, choose: this.#choose.bind(this) };
  }

  get name(): string {
    return this.#options.name;
  }

  get stats(): BalancerStats {
    return this.#pool.stats;
  }

  /** Every server that passes the filters, whatever its health. */
  servers(): readonly Server[] {
    this.#consultList(this.#options.clock.monotonicMs());
    return this.#pool.allowed;
  }

  /** Starts the updater and the ping, and resolves after the first of each. `execute` calls it if you do not. */
  start(): Promise<void> {
    return (this.#started ??= this.#start());
  }

  /** Ends updates and pings. The balancer goes on choosing from what it has. */
  stop(): void {
    this.#stopping.abort();
  }

  /** A choice alone. Only `execute` feeds the stats that most rules rely on. */
  choose(request: RequestHints = {}): Server | undefined {
    return this.#choose(request);
  }

  /** Gives the outcome of the last try. Rejects with `NO_INSTANCE` if there is no server, and with `TIMEOUT`. */
  execute<Result>(send: Send<Result>, options: CallOptions<Result> = {}): Promise<Result> {
    const prepare = this.#isReady && !this.#listFailure ? undefined : () => this.#prepare();
    // Not async, which would cost every call three more turns.
    try {
      return new RetryLoop(this.#loopParts, send, options).run(prepare);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** While there has never been a list, each call asks for one rather than wait for the updater. */
  async #prepare(): Promise<void> {
    await (this.#isReady ? this.#requestUpdate() : this.start());
    if (!this.#listFailure) return;
    const { cause } = this.#listFailure;
    const message = `The server list of ${quote(this.name)} could not be read: ${messageOf(cause)}`;
    throw new RollcallError('NO_INSTANCE', message, { cause });
  }

  #choose(request: RequestHints, tried?: ReadonlySet<string>): Server | undefined {
    const { rule, random, clock } = this.#options;
    const nowMs = clock.monotonicMs();
    this.#consultList(nowMs);
    const tiers = this.#pool.tiers(nowMs);
    const { stats, allowed: allServers } = this.#pool;
    const context = { request, stats, allServers, random, nowMs, isRetry: tried !== undefined };
    for (const tier of tiers) {
      const servers = tried ? tier.filter((server) => !tried.has(identityOf(server))) : tier;
      const server = servers.length > 0 ? rule.choose(servers, context) : undefined;
      if (server) return server;
    }
    return undefined;
  }

  #consultList(nowMs: number): void {
    if (this.#options.updater) return;
    const servers = this.#options.serverList.servers();
    if ('then' in servers) {
      servers.catch(() => undefined);
      throw new RollcallError('INVALID_OPTION', 'A server list that answers with a promise needs an updater.');
    }
    if (this.#pool.setServers(servers, nowMs) && this.#isReady) void this.#pinger?.pingNewcomers();
  }

  async #start(): Promise<void> {
    const { updater, pingIntervalMs } = this.#options;
    const { signal } = this.#stopping;
    const pinger = this.#pinger;
    if (!signal.aborted) updater?.start(() => this.#requestUpdate(), signal);
    await this.#requestUpdate();
    if (pinger) void repeat(() => pinger.pingAll(), pingIntervalMs, signal);
    this.#isReady = true;
  }

  /** One update runs at a time, so a slow old answer cannot replace a newer one. All who ask meanwhile share the next. */
  #requestUpdate(): Promise<void> {
    return (this.#nextUpdate ??= this.#updating.then(() => {
      this.#nextUpdate = undefined;
      return (this.#updating = this.#update());
    }));
  }

  async #update(): Promise<void> {
    const { name, serverList, clock, logger } = this.#options;
    try {
      const servers = await within(LIST_TIMEOUT_MS, Promise.resolve(serverList.servers()), this.#stopping.signal);
      if (this.#stopping.signal.aborted) return;
      if (!servers) throw new Error(`no answer in ${LIST_TIMEOUT_MS} ms`);
      // A copy, in case the list is one array that is edited in place.
      this.#pool.setServers([...servers], clock.monotonicMs());
      this.#hasHadList = true;
      this.#listFailure = undefined;
    } catch (error) {
      if (!this.#hasHadList && this.#options.updater) this.#listFailure = { cause: error };
      logger.warn(
        { service: name, reason: messageOf(error) },
        'The server list could not be read, so the old one stays',
      );
    }
    const pinging = this.#pinger?.pingNewcomers();
    if (!this.#isReady) await pinging;
  }
}
