import type { Notices } from '../notices';
import type { EngineOptions } from '../options';
import type { Server } from '../server';
import { StatsTable } from './balancer-stats';
import { type TrackedTry, WaitingTries } from './waiting-tries';
import { Lateness } from './lateness';
import { type AsideReason, type ServerRecord, HEALTHY, type ServerState } from './server-stats';
import { isOffered, isWorking, takesConnections, type Tier, tiersOf } from './tiers';

/** Filters that depend on stats run again this often, as they do at each of Ribbon's refreshes. */
const REFILTER_MS = 30_000;
/** A trial may be an endless stream, or hang with no deadline. */
const LONGEST_TRIAL_MS = 30_000;
const LONGEST_STALLED_MS = 30_000;
/** The part of its share with which an instance comes back. */
const FIRST_SHARE = 0.1;

type PoolOptions = Pick<EngineOptions, 'filters' | 'trip' | 'ejection' | 'stall' | 'recoveryMs' | 'random'>;

/** The servers and their health. It is pure: the time comes in as an argument. */
export class ServerPool {
  readonly stats = new StatsTable();
  readonly waitingTries = new WaitingTries();
  readonly lateness: Lateness;
  readonly #options: PoolOptions;
  readonly #notices: Notices;
  /** Every record that is not in full health, and until the next ranking some that are, or have ended. */
  readonly #troubled = new Set<ServerRecord>();
  #listed: readonly Server[] = [];
  #allowed: readonly Server[] = [];
  #preferred: readonly Server[] = [];
  #refilterAtMs = Infinity;
  #tiers: Tier[] = [];
  #tiersUntilMs = -Infinity;

  constructor(options: PoolOptions, notices: Notices) {
    this.#options = options;
    this.#notices = notices;
    this.lateness = new Lateness(this.waitingTries, options.stall ? options.stall.afterMs : Infinity);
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
    this.#filter(nowMs);
    return true;
  }

  /** The sets keep their identity until health changes. */
  tiers(nowMs: number): readonly Tier[] {
    if (nowMs >= this.#refilterAtMs) this.#filter(nowMs);
    if (nowMs >= this.#tiersUntilMs) this.#rank(nowMs);
    return this.#tiers;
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

  setAsideAsStalled(record: ServerRecord, nowMs: number): void {
    if (this.hasWorkingSibling(record)) this.#setAside(record, 'stalled', nowMs);
  }

  hasWorkingSibling(record: ServerRecord): boolean {
    return this.#allowed.some((server) => this.stats.of(server) !== record && isWorking(this.stats.of(server)));
  }

  /** Whether the last try at every server failed before it had a reply. */
  get isUnreachable(): boolean {
    return this.#allowed.every((server) => !takesConnections(this.stats.of(server)));
  }

  begin(theTry: TrackedTry): void {
    const { record, startMs } = theTry;
    record.activeRequests++;
    record.zoneLoad.activeRequests++;
    this.waitingTries.add(theTry);
    const { state } = record;
    if (state.kind === 'aside' && !state.trial && startMs >= state.untilMs)
      this.#setState(record, { ...state, trial: theTry });
  }

  /** The head of a reply has come. Unless it is a 5xx, it counts as a success only when the reply ends. */
  replied(theTry: TrackedTry, status: number, elapsedMs: number, nowMs: number): void {
    const { record } = theTry;
    this.#endWait(theTry);
    record.repliedAtMs = nowMs;
    if (status < 500) {
      record.observeReply(elapsedMs, nowMs);
      this.stats.observeGoodReply(elapsedMs);
      this.lateness.observe(theTry, elapsedMs, 'answered', nowMs);
      record.successiveServerErrors = 0;
      const isStillSlow = record.asideFor === 'stalled' && !this.lateness.isFamiliar(record, elapsedMs, nowMs);
      if (isStillSlow) this.#failTrial(theTry, 'stalled', nowMs);
      return;
    }
    record.observeFailure(elapsedMs, this.stats.typicalLatencyMs, nowMs);
    if (record.asideFor === 'errors') this.#failTrial(theTry, 'errors', nowMs);
    else this.completed(theTry, nowMs);
    this.#countServerError(record, nowMs);
  }

  /** A reply has ended as it should, or its caller has had enough of it. */
  completed(theTry: TrackedTry, nowMs: number): void {
    const { record } = theTry;
    const { state } = record;
    record.successiveConnectionFailures = 0;
    if (state.kind === 'aside' && (state.trial === theTry || theTry.order > state.afterOrder))
      this.#readmit(record, nowMs);
  }

  /** A reply has broken off. */
  cut(theTry: TrackedTry, nowMs: number): void {
    this.#countFailure(theTry, 'cut', nowMs);
  }

  /** There was no connection, or it broke or timed out before the caller had any of a reply. */
  failed(theTry: TrackedTry, reason: 'unreachable' | 'cut', elapsedMs: number, nowMs: number): void {
    this.#endWait(theTry);
    theTry.record.observeFailure(elapsedMs, this.stats.typicalLatencyMs, nowMs);
    this.#countFailure(theTry, reason, nowMs);
  }

  /** A try has ended without a reply, and without a failure of the instance. It matters only if the wait was unusually long. */
  givenUp(theTry: TrackedTry, elapsedMs: number, nowMs: number): void {
    const { record } = theTry;
    this.#endWait(theTry);
    if (record.isAside && !this.lateness.isOrdinary(record, elapsedMs, nowMs))
      this.#failTrial(theTry, 'stalled', nowMs);
    this.#endTrial(theTry);
  }

  #endWait(theTry: TrackedTry): void {
    this.waitingTries.remove(theTry);
    theTry.record.activeRequests--;
    theTry.record.zoneLoad.activeRequests--;
  }

  #countFailure(theTry: TrackedTry, reason: AsideReason, nowMs: number): void {
    const { trip } = this.#options;
    const { record } = theTry;
    const failures = ++record.successiveConnectionFailures;
    if (record.isAside) this.#failTrial(theTry, reason, nowMs);
    else if (trip && failures >= trip.failures && this.#allowed.length > 1) this.#setAside(record, reason, nowMs);
  }

  #countServerError(record: ServerRecord, nowMs: number): void {
    const { ejection } = this.#options;
    if (!ejection || record.isAside || ++record.successiveServerErrors < ejection.failures) return;
    const ejected = this.troubledRecords().filter(({ asideFor }) => asideFor === 'errors').length;
    if (2 * (ejected + 1) <= this.#allowed.length && this.hasWorkingSibling(record))
      this.#setAside(record, 'errors', nowMs);
  }

  #failTrial(theTry: TrackedTry, reason: AsideReason, nowMs: number): void {
    const { state } = theTry.record;
    if (state.kind !== 'aside') return;
    if (state.trial === theTry)
      this.#setAside(theTry.record, this.#asideMsFor(reason, 0) > 0 ? reason : state.reason, nowMs);
    // It was used as a last resort. Its time aside is not made longer, but the end of this reply must not readmit it.
    else if (theTry.order > state.afterOrder) theTry.record.state = { ...state, afterOrder: theTry.order };
  }

  /** Lets another try be the trial, if this one was and proved nothing. */
  #endTrial(theTry: TrackedTry): void {
    const { state } = theTry.record;
    if (state.kind === 'aside' && state.trial === theTry) this.#setState(theTry.record, { ...state, trial: undefined });
  }

  /** 0 if that check is switched off. */
  #asideMsFor(reason: AsideReason, timesSetAside: number): number {
    const { trip, stall, ejection } = this.#options;
    if (reason === 'errors') return ejection ? Math.min(ejection.maxMs, ejection.firstMs * (timesSetAside + 1)) : 0;
    const times = reason === 'stalled' ? stall : trip;
    if (!times) return 0;
    const { firstMs, maxMs = Math.max(LONGEST_STALLED_MS, firstMs) } = times;
    return Math.min(maxMs, firstMs * 2 ** timesSetAside);
  }

  #setAside(record: ServerRecord, reason: AsideReason, nowMs: number): void {
    const forMs = this.#asideMsFor(reason, record.timesSetAside++);
    record.successiveServerErrors = 0;
    record.isSuspect = false;
    const afterOrder = this.waitingTries.lastOrder;
    const sinceMs = record.state.kind === 'aside' ? record.state.sinceMs : nowMs;
    this.#setState(record, { kind: 'aside', reason, sinceMs, untilMs: nowMs + forMs, afterOrder, trial: undefined });
    this.#notices.setAside(record.id, reason, forMs);
  }

  #readmit(record: ServerRecord, nowMs: number): void {
    record.promptOrder = this.waitingTries.lastOrder;
    this.#setState(record, { kind: 'returning', untilMs: nowMs + this.#options.recoveryMs });
    this.#notices.readmitted(record.id);
  }

  #setState(record: ServerRecord, state: ServerState): void {
    record.state = state;
    if (state === HEALTHY) record.timesSetAside = 0;
    this.#noteChange(record);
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
    const records = this.troubledRecords();
    // The list may have shrunk since they were ejected.
    const ejected = records.filter(({ asideFor }) => asideFor === 'errors');
    for (const record of ejected.slice(Math.floor(this.#allowed.length / 2))) this.#setState(record, HEALTHY);
    for (const record of records) if (nowMs >= changesAtMs(record.state)) this.#moveOn(record, nowMs);
    this.#noteUnavailable(nowMs);
    this.#notices.countAside(records.filter(({ isAside }) => isAside).length);

    this.#tiers = tiersOf(
      this.#preferred,
      this.#allowed,
      this.#troubledServers(),
      (server) => this.stats.of(server),
      nowMs,
    );
    this.#tiersUntilMs = records
      .map(({ state }) => changesAtMs(state))
      .reduce((soonest, atMs) => (atMs > nowMs ? Math.min(soonest, atMs) : soonest), Infinity);
  }

  #moveOn(record: ServerRecord, nowMs: number): void {
    const { state } = record;
    if (state.kind === 'returning') this.#setState(record, HEALTHY);
    if (state.kind !== 'aside' || !state.trial) return;
    if (record.repliedAtMs >= state.trial.startMs) this.#readmit(record, nowMs);
    else this.#setState(record, { ...state, trial: undefined });
  }

  #noteUnavailable(nowMs: number): void {
    this.stats.setUnavailable(this.#troubledServers().filter((server) => !isOffered(this.stats.of(server), nowMs)));
  }
}

function changesAtMs(state: ServerState): number {
  if (state.kind === 'healthy') return Infinity;
  return state.kind === 'aside' && state.trial ? state.trial.startMs + LONGEST_TRIAL_MS : state.untilMs;
}
