import type { Safety } from './exchange';
import { identityOf } from './health/balancer-stats';
import type { Fitness } from './health/waiting-tries';
import type { ServerPool } from './health/server-pool';
import type { EngineOptions } from './options';
import type { RequestHints, RuleContext } from './rule';
import type { Server } from './server';

/** How many unfit servers are looked past, in search of a better one. */
const MAX_PASSED_OVER = 10;
/** A trial waits for a safe request, unless the service has had none for this long, or it has waited six times this. */
const SAFE_WAIT_MS = 10_000;

/** Asks the rule for a server, among those that health allows. */
export class Chooser {
  readonly #options: Pick<EngineOptions, 'rule' | 'random'>;
  readonly #pool: ServerPool;
  #safeCallAtMs = -Infinity;

  constructor(options: Pick<EngineOptions, 'rule' | 'random'>, pool: ServerPool) {
    this.#options = options;
    this.#pool = pool;
  }

  /** `tried` holds the identities of servers to leave out. */
  choose(request: RequestHints, safety: Safety, nowMs: number, tried?: ReadonlySet<string>): Server | undefined {
    const { rule, random } = this.#options;
    const tiers = this.#pool.tiers(nowMs);
    const { stats, allowed: allServers } = this.#pool;
    if (safety === 'safe') this.#safeCallAtMs = nowMs;
    let context: RuleContext = { request, stats, allServers, random, nowMs, isRetry: tried !== undefined };
    for (const { servers: all, kind } of tiers) {
      const servers = tried ? all.filter((server) => !tried.has(identityOf(server))) : all;
      // Dropping a turn now and then gives every instance the same mix of requests.
      if (!tried && nowMs < this.#pool.monitor.shuffleUntilMs && random() < 0.5) rule.choose(servers, context);
      const server = servers.length > 0 ? rule.choose(servers, context) : undefined;
      if (!server) continue;
      if (kind !== 'offered' || (!tried && this.#takes(server, safety, nowMs))) return server;
      // A second choice must not use up the next server's turn.
      context = { ...context, isRetry: true };
    }
    return undefined;
  }

  /** An untried server whose record passes the test. */
  find(request: RequestHints, tried: ReadonlySet<string>, isFit: Fitness, nowMs: number): Server | undefined {
    const avoided = new Set(tried);
    while (avoided.size <= tried.size + MAX_PASSED_OVER) {
      const next = this.choose(request, 'unsafe', nowMs, avoided);
      if (!next || avoided.has(identityOf(next))) break;
      if (isFit(this.#pool.stats.of(next))) return next;
      avoided.add(identityOf(next));
    }
    return undefined;
  }

  /** For a server that is on trial, or is being eased back in. */
  #takes(server: Server, safety: Safety, nowMs: number): boolean {
    const record = this.#pool.stats.of(server);
    const { state } = record;
    if (state.kind === 'healthy') return true;
    if (state.kind === 'returning') return this.#options.random() < this.#pool.shareOf(record, nowMs);
    return safety === 'safe' || nowMs - this.#safeCallAtMs >= SAFE_WAIT_MS || nowMs - state.untilMs >= 6 * SAFE_WAIT_MS;
  }
}
