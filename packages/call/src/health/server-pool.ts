import type { Notices } from '../notices';
import type { EngineOptions } from '../options';
import type { Server } from '../server';
import { StatsTable } from './balancer-stats';
import { type Flight, Flights } from './flight';
import { Lateness } from './lateness';
import { type AsideReason, type ServerRecord, SOUND, type Standing } from './server-stats';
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
  readonly flights = new Flights();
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
    this.lateness = new Lateness(this.flights, options.stall ? options.stall.afterMs : Infinity);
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
  shareOf({ standing }: ServerRecord, nowMs: number): number {
    if (standing.kind !== 'returning') return 1;
    return Math.max(FIRST_SHARE, 1 - (standing.untilMs - nowMs) / this.#options.recoveryMs);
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

  begin(flight: Flight): void {
    const { record, startMs } = flight;
    record.activeRequests++;
    record.zoneLoad.activeRequests++;
    this.flights.add(flight);
    const { standing } = record;
    if (standing.kind === 'aside' && !standing.trial && startMs >= standing.untilMs)
      this.#setStanding(record, { ...standing, trial: flight });
  }

  /** The head of a reply has come. Unless it is a 5xx, the instance is judged when the reply ends. */
  replied(flight: Flight, status: number, elapsedMs: number, nowMs: number): void {
    const { record } = flight;
    this.#land(flight);
    record.repliedAtMs = nowMs;
    if (status < 500) {
      record.observeReply(elapsedMs, nowMs);
      this.stats.observeGoodReply(elapsedMs);
      this.lateness.observe(flight, elapsedMs, 'answered', nowMs);
      record.successiveServerErrors = 0;
      const isStillSlow = record.asideFor === 'stalled' && !this.lateness.isFamiliar(record, elapsedMs, nowMs);
      if (isStillSlow) this.#failTrial(flight, 'stalled', nowMs);
      return;
    }
    record.observeFailure(elapsedMs, this.stats.typicalLatencyMs, nowMs);
    if (record.asideFor === 'errors') this.#failTrial(flight, 'errors', nowMs);
    else this.completed(flight, nowMs);
    this.#countServerError(record, nowMs);
  }

  /** A reply has ended as it should, or its caller has had enough of it. */
  completed(flight: Flight, nowMs: number): void {
    const { record } = flight;
    const { standing } = record;
    record.successiveConnectionFailures = 0;
    if (standing.kind === 'aside' && (standing.trial === flight || flight.order > standing.afterOrder))
      this.#readmit(record, nowMs);
  }

  /** A reply has broken off. */
  cut(flight: Flight, nowMs: number): void {
    this.#countFailure(flight, 'cut', nowMs);
  }

  /** There was no connection, or it broke or timed out before the caller had any of a reply. */
  failed(flight: Flight, reason: 'unreachable' | 'cut', elapsedMs: number, nowMs: number): void {
    this.#land(flight);
    flight.record.observeFailure(elapsedMs, this.stats.typicalLatencyMs, nowMs);
    this.#countFailure(flight, reason, nowMs);
  }

  /** A try has ended without a reply, and without a failure of the instance. Only a long wait says anything. */
  givenUp(flight: Flight, elapsedMs: number, nowMs: number): void {
    const { record } = flight;
    this.#land(flight);
    if (record.isAside && !this.lateness.isOrdinary(record, elapsedMs, nowMs))
      this.#failTrial(flight, 'stalled', nowMs);
    this.#endTrial(flight);
  }

  #land(flight: Flight): void {
    this.flights.remove(flight);
    flight.record.activeRequests--;
    flight.record.zoneLoad.activeRequests--;
  }

  #countFailure(flight: Flight, reason: AsideReason, nowMs: number): void {
    const { trip } = this.#options;
    const { record } = flight;
    const failures = ++record.successiveConnectionFailures;
    if (record.isAside) this.#failTrial(flight, reason, nowMs);
    else if (trip && failures >= trip.failures && this.#allowed.length > 1) this.#setAside(record, reason, nowMs);
  }

  #countServerError(record: ServerRecord, nowMs: number): void {
    const { ejection } = this.#options;
    if (!ejection || record.isAside || ++record.successiveServerErrors < ejection.failures) return;
    const ejected = this.troubledRecords().filter(({ asideFor }) => asideFor === 'errors').length;
    if (2 * (ejected + 1) <= this.#allowed.length && this.hasWorkingSibling(record))
      this.#setAside(record, 'errors', nowMs);
  }

  #failTrial(flight: Flight, reason: AsideReason, nowMs: number): void {
    const { standing } = flight.record;
    if (standing.kind !== 'aside') return;
    if (standing.trial === flight)
      this.#setAside(flight.record, this.#termOf(reason, 0) > 0 ? reason : standing.reason, nowMs);
    // It was used as a last resort. That costs it nothing more, but the end of this reply must not bring it back.
    else if (flight.order > standing.afterOrder) flight.record.standing = { ...standing, afterOrder: flight.order };
  }

  /** Lets another try be the trial, if this one was and proved nothing. */
  #endTrial(flight: Flight): void {
    const { standing } = flight.record;
    if (standing.kind === 'aside' && standing.trial === flight)
      this.#setStanding(flight.record, { ...standing, trial: undefined });
  }

  /** 0 if that check is switched off. */
  #termOf(reason: AsideReason, strikes: number): number {
    const { trip, stall, ejection } = this.#options;
    if (reason === 'errors') return ejection ? Math.min(ejection.maxMs, ejection.firstMs * (strikes + 1)) : 0;
    const times = reason === 'stalled' ? stall : trip;
    if (!times) return 0;
    const { firstMs, maxMs = Math.max(LONGEST_STALLED_MS, firstMs) } = times;
    return Math.min(maxMs, firstMs * 2 ** strikes);
  }

  #setAside(record: ServerRecord, reason: AsideReason, nowMs: number): void {
    const forMs = this.#termOf(reason, record.strikes++);
    record.successiveServerErrors = 0;
    record.isSuspect = false;
    const afterOrder = this.flights.lastOrder;
    const sinceMs = record.standing.kind === 'aside' ? record.standing.sinceMs : nowMs;
    this.#setStanding(record, { kind: 'aside', reason, sinceMs, untilMs: nowMs + forMs, afterOrder, trial: undefined });
    this.#notices.setAside(record.id, reason, forMs);
  }

  #readmit(record: ServerRecord, nowMs: number): void {
    record.promptOrder = this.flights.lastOrder;
    this.#setStanding(record, { kind: 'returning', untilMs: nowMs + this.#options.recoveryMs });
    this.#notices.readmitted(record.id);
  }

  #setStanding(record: ServerRecord, standing: Standing): void {
    record.standing = standing;
    if (standing === SOUND) record.strikes = 0;
    this.#noteChange(record);
  }

  #noteChange(record: ServerRecord): void {
    this.#troubled.add(record);
    this.#tiersUntilMs = -Infinity;
  }

  /** In the whole list. */
  #troubledServers(): Server[] {
    return [...this.#troubled].flatMap((record) => {
      const servers = record.standing === SOUND && isWorking(record) ? [] : this.stats.serversOf(record);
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
    for (const record of ejected.slice(Math.floor(this.#allowed.length / 2))) this.#setStanding(record, SOUND);
    for (const record of records) if (nowMs >= changesAtMs(record.standing)) this.#moveOn(record, nowMs);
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
      .map(({ standing }) => changesAtMs(standing))
      .reduce((soonest, atMs) => (atMs > nowMs ? Math.min(soonest, atMs) : soonest), Infinity);
  }

  #moveOn(record: ServerRecord, nowMs: number): void {
    const { standing } = record;
    if (standing.kind === 'returning') this.#setStanding(record, SOUND);
    if (standing.kind !== 'aside' || !standing.trial) return;
    if (record.repliedAtMs >= standing.trial.startMs) this.#readmit(record, nowMs);
    else this.#setStanding(record, { ...standing, trial: undefined });
  }

  #noteUnavailable(nowMs: number): void {
    this.stats.setUnavailable(this.#troubledServers().filter((server) => !isOffered(this.stats.of(server), nowMs)));
  }
}

function changesAtMs(standing: Standing): number {
  if (standing.kind === 'sound') return Infinity;
  return standing.kind === 'aside' && standing.trial ? standing.trial.startMs + LONGEST_TRIAL_MS : standing.untilMs;
}
