import type { Safety } from './exchange';
import { identityOf } from './health/balancer-stats';
import type { ServerPool } from './health/server-pool';
import { isAnswering, isWorking, keepsSessions, LEVELS, takesConnections } from './health/tiers';
import type { Fitness } from './health/waiting-tries';
import type { EngineOptions } from './options';
import type { RequestHints, RuleContext } from './rule';
import type { Server } from './server';
import { drawOf, type Group, type Layout } from './weights/layout';

/** How many unfit servers are looked past, in search of a better one. */
const MAX_PASSED_OVER = 10;
/** A trial waits for a safe request, unless the service has had none for this long, or it has waited six times this. */
const SAFE_WAIT_MS = 10_000;

/** What a call that needs another server has been through. */
interface Search {
  /** The identities of servers to leave out. */
  readonly tried: ReadonlySet<string>;
  /** Those servers seem to hang, so they are no reason to keep to their version. */
  readonly isRescue: boolean;
}

/** Asks the rule for a server, among those that the request's version, the weights and health allow. */
export class Chooser {
  /** Whether chance alone gave the latest choice its version, and neither the request nor another version's health. */
  wasDrawn = false;
  readonly #options: Pick<EngineOptions, 'rule' | 'random'>;
  readonly #pool: ServerPool;
  #safeCallAtMs = -Infinity;

  constructor(options: Pick<EngineOptions, 'rule' | 'random'>, pool: ServerPool) {
    this.#options = options;
    this.#pool = pool;
  }

  choose(request: RequestHints, safety: Safety, nowMs: number, search?: Search): Server | undefined {
    const { rule, random } = this.#options;
    this.#pool.refresh(nowMs);
    const { stats, allowed: allServers, layouts } = this.#pool;
    if (safety === 'safe') this.#safeCallAtMs = nowMs;
    const context: RuleContext = { request, stats, allServers, random, nowMs, isRetry: search !== undefined };
    const version = layouts.versionFor(request);
    const asked = version === undefined ? undefined : layouts.of(version);
    let server: Server | undefined;
    if (version !== undefined && layouts.placement.isStrict)
      server = asked && this.#within(asked, LEVELS.alive, context, safety, search);
    else {
      server = asked && this.#within(asked, LEVELS.answering, context, safety, search);
      if (!server && !(asked && search && this.#canAnswer(asked, search)))
        server = this.#within(layouts.ordinary, LEVELS.alive, context, safety, search);
    }
    if (asked || rule.goesByRequest) this.wasDrawn = false;
    return server;
  }

  /** An untried server whose record passes the test. */
  find(request: RequestHints, { tried, isRescue }: Search, isFit: Fitness, nowMs: number): Server | undefined {
    const avoided = new Set(tried);
    while (avoided.size <= tried.size + MAX_PASSED_OVER) {
      const next = this.choose(request, 'unsafe', nowMs, { tried: avoided, isRescue });
      if (!next || avoided.has(identityOf(next))) break;
      if (isFit(this.#pool.stats.of(next))) return next;
      avoided.add(identityOf(next));
    }
    return undefined;
  }

  /** Whether a request may go to the server that holds its session. */
  keepsSession(server: Server, request: RequestHints, nowMs: number): boolean {
    const { stats, layouts } = this.#pool;
    const record = stats.of(server);
    if (!keepsSessions(record, nowMs)) return false;
    const version = layouts.versionFor(request);
    if (version !== undefined) {
      if (layouts.cohorts.labelOf(server) === version) return true;
      const asked = layouts.of(version);
      if (layouts.placement.isStrict || (asked && this.#canAnswer(asked))) return false;
    }
    const { front, reserve } = layouts.ordinary;
    if (record.isGuest) return false;
    return !reserve || layouts.cohorts.weightOf(server) > 0 || !this.#has(front, isWorking);
  }

  /** `last` is the worst level of health that will do. */
  #within(layout: Layout, last: number, context: RuleContext, safety: Safety, search?: Search): Server | undefined {
    const { front, shares } = layout;
    const isSplit = shares.length > 0;
    let server = isSplit ? this.#byShare(layout, context, safety, search) : undefined;
    if (server) return server;
    const reserve = search && layout.reserve && this.#has(front, isWorking, search) ? undefined : layout.reserve;
    const first = isSplit ? LEVELS.working : LEVELS.offered;
    server = this.#from(front, first, reserve ? LEVELS.working : last, context, safety, search);
    this.wasDrawn = server !== undefined && !isSplit;
    if (server || !reserve) return server;
    server = this.#from(reserve, LEVELS.offered, LEVELS.working, context, safety, search);
    for (let level: number = LEVELS.answering; !server && level <= last; level++)
      server =
        this.#from(front, level, level, context, safety, search) ??
        this.#from(reserve, level, level, context, safety, search);
    return server;
  }

  /** A version that cannot take the call leaves it to the others, by their shares. */
  #byShare(layout: Layout, context: RuleContext, safety: Safety, search?: Search): Server | undefined {
    let left = layout.shares;
    // A second try must not use up a place in the first tries' sequence.
    let share = (search ? drawOf(left) : layout.draw).next(context.random);
    while (share) {
      const { group } = share;
      const server = this.#from(group, LEVELS.offered, LEVELS.healthy, context, safety, search);
      // While one version takes no calls, what the others meet cannot be compared with it.
      this.wasDrawn = left === layout.shares && left.every(this.#isInUse);
      if (server) return server;
      left = left.filter((other) => other.group !== group);
      share = drawOf(left).next(context.random);
    }
    return undefined;
  }

  readonly #isInUse = ({ group }: { group: Group }): boolean =>
    this.#pool.tiersOf(group).some(({ level }) => level === LEVELS.healthy);

  /** Goes through a group's tiers between two levels of health. */
  #from(
    group: Group,
    first: number,
    last: number,
    given: RuleContext,
    safety: Safety,
    search: Search | undefined,
  ): Server | undefined {
    let context = given;
    for (const { servers: all, level } of this.#pool.tiersOf(group)) {
      if (level < first || level > last) continue;
      const servers = search ? untried(all, search) : all;
      const server = servers.length > 0 ? this.#ask(group, servers, context, search) : undefined;
      if (!server) continue;
      if (level !== LEVELS.offered || (!search && this.#takes(server, group, safety, context.nowMs))) return server;
      // A second choice must not use up the next server's turn.
      context = { ...context, isRetry: true };
    }
    return undefined;
  }

  #ask(group: Group, servers: readonly Server[], given: RuleContext, search: Search | undefined): Server | undefined {
    const { rule, random } = this.#options;
    const lane = group.laneAmong(servers, random);
    const name = lane ? lane.name : group.laneName;
    const context = name ? { ...given, lane: name } : given;
    const offered = lane ? lane.servers : servers;
    // Dropping a turn now and then gives every instance the same mix of requests.
    if (!search && context.nowMs < this.#pool.monitor.shuffleUntilMs && random() < 0.5) rule.choose(offered, context);
    return rule.choose(offered, context) ?? (lane && rule.choose(servers, given));
  }

  /** For a server that is on trial, or is being eased back in. */
  #takes(server: Server, { isAsked }: Group, safety: Safety, nowMs: number): boolean {
    const record = this.#pool.stats.of(server);
    const { state } = record;
    if (state.kind === 'healthy') return true;
    if (state.kind === 'returning') return this.#options.random() < this.#pool.shareOf(record, nowMs);
    // A version with no share may never see a safe request.
    if (safety === 'safe' || (isAsked && state.reason !== 'stalled')) return true;
    return nowMs - this.#safeCallAtMs >= SAFE_WAIT_MS || nowMs - state.untilMs >= 6 * SAFE_WAIT_MS;
  }

  #canAnswer({ front, reserve }: Layout, search?: Search): boolean {
    return this.#has(front, isAnswering, search) || (reserve !== undefined && this.#has(reserve, isAnswering, search));
  }

  /** Whether one of its servers takes connections and passes the test, though the call may have tried it. */
  #has({ servers }: Group, isFit: Fitness, search?: Search): boolean {
    return (search?.isRescue ? untried(servers, search) : servers).some((server) => {
      const record = this.#pool.stats.of(server);
      return isFit(record) && takesConnections(record);
    });
  }
}

function untried(servers: readonly Server[], { tried }: Search): Server[] {
  return servers.filter((server) => !tried.has(identityOf(server)));
}
