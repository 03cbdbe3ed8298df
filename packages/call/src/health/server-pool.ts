import type { Notices } from '../notices';
import type { EngineOptions } from '../options';
import type { Server } from '../server';
import type { Group } from '../weights/layout';
import { Layouts } from '../weights/layouts';
import { StatsTable } from './balancer-stats';
import { Monitor } from './monitor';
import { type AsideReason, type ServerRecord, HEALTHY, type ServerState } from './server-stats';
import type { Instances } from './suspects';
import { isOffered, isWorking, takesConnections, type Tier, tiersOf } from './tiers';
import type { Fitness } from './waiting-tries';
import type { Waits } from './waits';

/** Filters that depend on stats run again this often, as they do at each of Ribbon's refreshes. */
const REFILTER_MS = 30_000;
/** A trial may be an endless stream, or hang with no deadline. */
const LONGEST_TRIAL_MS = 30_000;
const LONGEST_STALLED_MS = 30_000;
/** The part of its share with which an instance comes back. */
const FIRST_SHARE = 0.1;

type PoolOptions = Pick<EngineOptions, 'rule' | 'filters' | 'trip' | 'ejection' | 'stall' | 'recoveryMs' | 'random'>;

/** The servers, and the state of each, which decide where a call may go. It is pure: the time comes in as an argument. */
export class ServerPool implements Instances {
  readonly stats = new StatsTable();
  readonly monitor: Monitor;
  readonly layouts: Layouts;
  lastOrder = 0;
  /** Some callers are kept with one instance. */
  hasSessions = false;
  readonly #options: PoolOptions;
  readonly #notices: Notices;
  /** Every record that is not in full health, and until the next ranking some that are, or have ended. */
  readonly #troubled = new Set<ServerRecord>();
  #earlier: ServerPool | undefined;
  #listed: readonly Server[] = [];
  #allowed: readonly Server[] = [];
  #preferred: readonly Server[] = [];
  #refilterAtMs = Infinity;
  #guests: ServerRecord[] = [];
  /** Each group's tiers are worked out from this when first needed. */
  #ranking = { troubled: [] as Server[], atMs: 0, tiers: new Map<Group, Tier[]>() };
  #tiersUntilMs = -Infinity;

  constructor(options: PoolOptions, notices: Notices) {
    this.#options = options;
    this.#notices = notices;
    this.layouts = new Layouts(options.rule);
    this.monitor = new Monitor(this, options.stall ? options.stall.afterMs : Infinity);
  }

  get goesByRequest(): boolean {
    return this.hasSessions || (this.#options.rule.goesByRequest ?? false);
  }

  get isUneven(): boolean {
    const { front, reserve, shares } = this.layouts.ordinary;
    return reserve !== undefined || shares.length > 0 || front.hasUnequalWeights;
  }

  get siblingCount(): number {
    return Math.max(1, this.#memberCount - 1);
  }

  get #memberCount(): number {
    return this.#allowed.length - this.#guests.length;
  }

  /** Every server that a call may go to, whatever its health. */
  get allowed(): readonly Server[] {
    return this.#allowed;
  }

  /** Before any filter. */
  get hasServers(): boolean {
    return this.#listed.length > 0;
  }

  /** Returns whether the list is a new one. */
  setServers(servers: readonly Server[], nowMs: number): boolean {
    if (servers === this.#listed) return false;
    this.#listed = servers;
    this.stats.setServers(servers, nowMs);
    if (this.#earlier) this.#takeOver(this.#earlier);
    this.#filter(nowMs);
    this.#orphanUnlisted(this.monitor.heads);
    return true;
  }

  /** Brings the layouts and the tiers up to date. */
  refresh(nowMs: number): void {
    if (nowMs >= this.#refilterAtMs) this.#filter(nowMs);
    if (nowMs >= this.#tiersUntilMs) this.#rank(nowMs);
  }

  /** As of the last refresh. The sets keep their identity until health changes. */
  tiersOf(group: Group): readonly Tier[] {
    return this.#ranking.tiers.get(group) ?? this.#rankGroup(group);
  }

  /** The part of its turns that an instance which is coming back should take. */
  shareOf({ state }: ServerRecord, nowMs: number): number {
    if (state.kind !== 'returning') return 1;
    return Math.max(FIRST_SHARE, 1 - (state.untilMs - nowMs) / this.#options.recoveryMs);
  }

  setAlive(record: ServerRecord, isAlive: boolean): void {
    if (record.isAlive !== isAlive) this.#noteChange(record);
    record.isAlive = isAlive;
  }

  setSuspect(record: ServerRecord, isSuspect: boolean): void {
    if (record.isSuspect !== isSuspect) this.#noteChange(record);
    record.isSuspect = isSuspect;
  }

  /** Never the last that works, and never more than half for their statuses. */
  maySetAside(record: ServerRecord, reason: AsideReason, nowMs: number): boolean {
    if (record.isAside || this.asideMsFor(reason, 0) === 0 || !this.hasWorkingSibling(record)) return false;
    if (reason !== 'errors') return true;
    // One whose time is up may wait for ever for a trial, as in another zone, and gives way in `#rank`.
    const out = this.troubledRecords().filter(
      (each) => !each.isGuest && (each.ejectedUntilMs > nowMs || (each.isSuspect && each !== record)),
    );
    return 2 * (out.length + 1) <= this.#memberCount;
  }

  setAside(record: ServerRecord, reason: AsideReason, nowMs: number): void {
    if (!record.isAside && !record.isOnProbation(nowMs)) record.timesSetAside = 0;
    const forMs = this.asideMsFor(reason, record.timesSetAside++);
    record.successiveServerErrors = 0;
    record.isSuspect = false;
    const sinceMs = record.state.kind === 'aside' ? record.state.sinceMs : nowMs;
    const afterOrder = this.lastOrder;
    this.setState(record, { kind: 'aside', reason, sinceMs, untilMs: nowMs + forMs, afterOrder, trial: undefined });
    this.#notices.setAside(record.id, reason, forMs);
  }

  /** 0 if that check is switched off. */
  asideMsFor(reason: AsideReason, timesSetAside: number): number {
    const { trip, stall, ejection } = this.#options;
    if (reason === 'errors') return ejection ? Math.min(ejection.maxMs, ejection.firstMs * (timesSetAside + 1)) : 0;
    const times = reason === 'stalled' ? stall : trip;
    if (!times) return 0;
    const { firstMs, maxMs = Math.max(LONGEST_STALLED_MS, firstMs) } = times;
    return Math.min(maxMs, firstMs * 2 ** timesSetAside);
  }

  readmit(record: ServerRecord, nowMs: number): void {
    this.monitor.forget(record);
    record.readmittedAtMs = nowMs;
    this.setState(record, { kind: 'returning', untilMs: nowMs + this.#options.recoveryMs });
    this.#notices.readmitted(record.id);
  }

  setState(record: ServerRecord, state: ServerState): void {
    record.state = state;
    this.#noteChange(record);
  }

  /** Its first servers will start from what the other pool then knows of them. */
  inherit(earlier: ServerPool): void {
    this.#earlier = earlier.#earlier ?? earlier;
  }

  hasSibling(record: ServerRecord): boolean {
    return record.isGuest || this.#memberCount > 1;
  }

  hasWorkingSibling(record: ServerRecord, isFit: Fitness = () => true): boolean {
    return this.#allowed.some((server) => {
      const other = this.stats.of(server);
      return other !== record && !other.isGuest && isWorking(other) && isFit(other);
    });
  }

  hasStandIn(record: ServerRecord): boolean {
    const { front, shares } = this.layouts.ordinary;
    const isOwn = (server: Server): boolean => this.stats.of(server) === record;
    const { servers } = shares.find(({ group }) => group.servers.some(isOwn))?.group ?? front;
    return servers.some((server) => !isOwn(server) && isWorking(this.stats.of(server)));
  }

  /** Whether the last try at every server failed before it had a reply. */
  get isUnreachable(): boolean {
    return this.#allowed.every((server) => {
      const record = this.stats.of(server);
      return record.isGuest || !takesConnections(record);
    });
  }

  #orphanUnlisted({ list }: Waits): void {
    for (const theTry of list) if (!this.stats.sameAs(theTry.server)) theTry.orphan();
  }

  #takeOver(earlier: ServerPool): void {
    this.#earlier = undefined;
    this.#orphanUnlisted(earlier.monitor.heads);
    for (const server of this.#listed) {
      const [record, known] = [this.stats.of(server), earlier.stats.sameAs(server)];
      if (!known) continue;
      const { state, timesSetAside, readmittedAtMs, successiveConnectionFailures, successiveRefusals } = known;
      Object.assign(record, { timesSetAside, readmittedAtMs, successiveConnectionFailures, successiveRefusals });
      // Its trial, and the tries that it counts from, belong to the other pool.
      this.setState(record, state.kind === 'aside' ? { ...state, afterOrder: 0, trial: undefined } : state);
    }
  }

  #noteChange(record: ServerRecord): void {
    this.#troubled.add(record);
    this.#tiersUntilMs = -Infinity;
  }

  /** In the whole list. */
  #troubledServers(): Server[] {
    return [...this.#troubled].flatMap((record) => {
      const servers = record.state === HEALTHY && isWorking(record) ? [] : this.stats.serversOf(record);
      if (servers.length === 0) this.#troubled.delete(record);
      return servers;
    });
  }

  /** Among those that pass the filters. */
  troubledRecords(): ServerRecord[] {
    const troubled = this.#troubledServers();
    const allowed = this.#allowed === this.#listed || troubled.length === 0 ? undefined : new Set(this.#allowed);
    return troubled.filter((server) => allowed?.has(server) ?? true).map((server) => this.stats.of(server));
  }

  #filter(nowMs: number): void {
    const { filters, random } = this.#options;
    this.#noteUnavailable(this.#troubledServers(), nowMs);
    const context = { stats: this.stats, random, nowMs };
    const apply = (servers: readonly Server[], isPreference: boolean): readonly Server[] =>
      filters
        .filter((filter) => (filter.isPreference ?? false) === isPreference)
        .reduce((kept, filter) => filter.filter(kept, context), servers);
    this.#allowed = apply(this.#listed, false);
    this.#preferred = apply(this.#allowed, true);
    this.layouts.setServers(this.#allowed);
    for (const record of this.#guests) record.isGuest = false;
    this.#guests = this.layouts.ordinary.guests.map((server) => this.stats.of(server));
    for (const record of this.#guests) record.isGuest = true;
    this.#refilterAtMs = filters.length > 0 ? nowMs + REFILTER_MS : Infinity;
    this.#tiersUntilMs = -Infinity;
  }

  #rank(nowMs: number): void {
    const records = this.troubledRecords();
    // The list may have shrunk since they were ejected.
    const ejected = records.filter(({ asideFor, isGuest }) => asideFor === 'errors' && !isGuest);
    ejected.sort((a, b) => b.ejectedUntilMs - a.ejectedUntilMs);
    for (const record of ejected.slice(Math.floor(this.#memberCount / 2))) this.setState(record, HEALTHY);
    for (const record of records) if (nowMs >= changesAtMs(record.state)) this.#moveOn(record, nowMs);
    const troubled = this.#troubledServers();
    this.#noteUnavailable(troubled, nowMs);
    this.#notices.countAside(records.filter(({ isAside }) => isAside).length);

    this.#ranking = { troubled, atMs: nowMs, tiers: new Map() };
    this.#tiersUntilMs = records
      .map(({ state }) => changesAtMs(state))
      .reduce((soonest, atMs) => (atMs > nowMs ? Math.min(soonest, atMs) : soonest), Infinity);
  }

  #rankGroup(group: Group): Tier[] {
    const { troubled, atMs, tiers } = this.#ranking;
    const own = tiersOf(this.#preferredAmong(group), group.servers, troubled, (server) => this.stats.of(server), atMs);
    tiers.set(group, own);
    return own;
  }

  #preferredAmong({ servers }: Group): readonly Server[] {
    if (servers === this.#allowed) return this.#preferred;
    if (this.#preferred === this.#allowed) return servers;
    const preferred = new Set(this.#preferred);
    return servers.filter((server) => preferred.has(server));
  }

  #moveOn(record: ServerRecord, nowMs: number): void {
    const { state } = record;
    if (state.kind === 'returning') this.setState(record, HEALTHY);
    if (state.kind !== 'aside' || !state.trial) return;
    const isStillSlow = state.reason === 'stalled' && this.monitor.bodies.isUnusual(record, LONGEST_TRIAL_MS, nowMs);
    if (record.repliedAtMs >= state.trial.startMs && !isStillSlow) this.readmit(record, nowMs);
    else this.setState(record, { ...state, trial: undefined });
  }

  #noteUnavailable(troubled: readonly Server[], nowMs: number): void {
    this.stats.setUnavailable(troubled.filter((server) => !isOffered(this.stats.of(server), nowMs)));
  }
}

function changesAtMs(state: ServerState): number {
  if (state.kind === 'healthy') return Infinity;
  return state.kind === 'aside' && state.trial ? state.trial.startMs + LONGEST_TRIAL_MS : state.untilMs;
}
