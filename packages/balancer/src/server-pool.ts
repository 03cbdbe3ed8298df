import { StatsTable } from './balancer-stats';
import type { ResolvedOptions } from './options';
import type { Server } from './server';
import type { ServerRecord } from './server-stats';

/** Filters that depend on stats run again this often, as they do at each of Ribbon's refreshes. */
const REFILTER_MS = 30_000;

/** `unreachable` covers timeouts too. A `cancelled` try says nothing of the server. */
export type Outcome = 'good' | 'server-error' | 'unreachable' | 'cancelled';

type PoolOptions = Pick<ResolvedOptions, 'name' | 'filters' | 'trip' | 'ejection' | 'random' | 'logger'>;

/** The servers and their health. It is pure: the time comes in as an argument. */
export class ServerPool {
  readonly stats = new StatsTable();
  readonly #options: PoolOptions;
  #listed: readonly Server[] = [];
  #allowed: readonly Server[] = [];
  #preferred: readonly Server[] = [];
  #refilterAtMs = Infinity;
  #tiers: (readonly Server[])[] = [];
  #tiersUntilMs = -Infinity;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  /** Every server that a call may go to, whatever its health. */
  get allowed(): readonly Server[] {
    return this.#allowed;
  }

  /** Returns whether the list is a new one. */
  setServers(servers: readonly Server[], nowMs: number): boolean {
    if (servers === this.#listed) return false;
    this.#listed = servers;
    this.stats.setServers(servers, nowMs);
    this.#filter(nowMs);
    return true;
  }

  /**
   * Ever wider sets to choose from, none of them empty: the healthy among the preferred, all the healthy, those that
   * at least answer, and those that are merely alive. They keep their identity until health changes.
   */
  tiers(nowMs: number): readonly (readonly Server[])[] {
    if (nowMs >= this.#refilterAtMs) this.#filter(nowMs);
    if (nowMs >= this.#tiersUntilMs) this.#rank(nowMs);
    return this.#tiers;
  }

  setAlive(record: ServerRecord, isAlive: boolean): void {
    if (record.isAlive !== isAlive) this.#tiersUntilMs = -Infinity;
    record.isAlive = isAlive;
  }

  /** Counts a try as begun, and returns the function that ends it. */
  begin(server: Server, startMs: number): (outcome: Outcome, nowMs: number) => void {
    const record = this.stats.of(server);
    record.activeRequests++;
    record.zoneLoad.activeRequests++;
    return (outcome, nowMs) => {
      record.activeRequests--;
      record.zoneLoad.activeRequests--;
      if (outcome === 'cancelled') return;
      if (outcome === 'good') {
        record.observeReply(nowMs - startMs, nowMs);
        this.stats.observeGoodReply(nowMs - startMs);
        record.successiveServerErrors = 0;
        if (nowMs >= record.ejectedUntilMs) record.ejections = 0;
      } else {
        record.observeFailure(nowMs - startMs, this.stats.typicalLatencyMs, nowMs);
      }
      if (outcome === 'unreachable') this.#countUnreachable(server, record, nowMs);
      else this.#countReached(record, nowMs);
      if (outcome === 'server-error') this.#countServerError(server, record, nowMs);
    };
  }

  #countUnreachable(server: Server, record: ServerRecord, nowMs: number): void {
    const { trip } = this.#options;
    const failures = ++record.successiveConnectionFailures;
    if (!trip || failures < trip.failures) return;
    const forMs = Math.min(trip.maxMs, trip.firstMs * 2 ** (failures - trip.failures));
    if (record.trippedUntilMs <= nowMs) this.#setAside(server, forMs, 'cannot be reached');
    record.trippedUntilMs = nowMs + forMs;
  }

  #countReached(record: ServerRecord, nowMs: number): void {
    record.successiveConnectionFailures = 0;
    if (record.trippedUntilMs <= nowMs) return;
    record.trippedUntilMs = -Infinity;
    this.#tiersUntilMs = -Infinity;
  }

  #countServerError(server: Server, record: ServerRecord, nowMs: number): void {
    const { ejection } = this.#options;
    if (!ejection || record.ejectedUntilMs > nowMs || ++record.successiveServerErrors < ejection.failures) return;
    const others = this.#allowed.map((each) => this.stats.of(each)).filter((other) => other !== record);
    const ejected = others.filter((other) => other.ejectedUntilMs > nowMs).length;
    if (2 * (ejected + 1) > this.#allowed.length || !others.some((other) => isHealthy(other, nowMs))) return;
    const forMs = Math.min(ejection.maxMs, ejection.firstMs * ++record.ejections);
    record.ejectedUntilMs = nowMs + forMs;
    record.successiveServerErrors = 0;
    this.#setAside(server, forMs, 'keeps answering 5xx');
  }

  #setAside({ id }: Server, forMs: number, reason: string): void {
    this.#tiersUntilMs = -Infinity;
    this.#options.logger.warn({ service: this.#options.name, id, forMs }, `An instance ${reason}, and is set aside`);
  }

  #filter(nowMs: number): void {
    const { filters, random } = this.#options;
    this.#noteUnavailable(nowMs);
    const context = { stats: this.stats, random, nowMs };
    const apply = (servers: readonly Server[], isPreference: boolean): readonly Server[] =>
      filters
        .filter((filter) => (filter.isPreference ?? false) === isPreference)
        .reduce((kept, filter) => filter.filter(kept, context), servers);
    this.#allowed = apply(this.#listed, false);
    this.#preferred = apply(this.#allowed, true);
    this.#refilterAtMs = filters.length > 0 ? nowMs + REFILTER_MS : Infinity;
    this.#tiersUntilMs = -Infinity;
  }

  #rank(nowMs: number): void {
    const records = this.#allowed.map((server) => this.stats.of(server));
    // The list may have shrunk since they were ejected.
    const ejected = records.filter((record) => record.ejectedUntilMs > nowMs);
    for (const record of ejected.slice(Math.floor(records.length / 2))) record.ejectedUntilMs = -Infinity;
    this.#noteUnavailable(nowMs);

    const where = (servers: readonly Server[], test: (record: ServerRecord) => boolean): Server[] =>
      servers.filter((server) => test(this.stats.of(server)));
    const tiers = [
      where(this.#preferred, (record) => isHealthy(record, nowMs)),
      where(this.#allowed, (record) => isHealthy(record, nowMs)),
      where(this.#allowed, (record) => record.isAlive && record.trippedUntilMs <= nowMs),
      where(this.#allowed, (record) => record.isAlive),
    ];
    this.#tiers = tiers.filter((tier, index) => tier.length > (tiers[index - 1]?.length ?? 0));
    this.#tiersUntilMs = records
      .flatMap((record) => [record.trippedUntilMs, record.ejectedUntilMs])
      .reduce((soonest, untilMs) => (untilMs > nowMs ? Math.min(soonest, untilMs) : soonest), Infinity);
  }

  #noteUnavailable(nowMs: number): void {
    this.stats.setUnavailable(this.#listed.filter((server) => !isHealthy(this.stats.of(server), nowMs)));
  }
}

function isHealthy(record: ServerRecord, nowMs: number): boolean {
  return record.isAlive && record.trippedUntilMs <= nowMs && record.ejectedUntilMs <= nowMs;
}
