import type { Flight, Flights } from './flight';
import { RecentTries } from './recent-tries';
import type { LateTry, ServerRecord } from './server-stats';

/** A sibling's try is "as slow" if it lasted a quarter as long. Lesser differences are never held against anyone. */
const MARGIN = 4;
/** A wait that this share of the siblings' tries match is ordinary, and is no evidence. */
const ORDINARY_SHARE = 0.75;
/** A wait that this share of them match is known to be part of the service's work. */
const FAMILIAR_SHARE = 0.1;
/** What it weighs that a sibling answered the very same request at once. */
const OUTRUN_CHANCE = 0.01;
const MAX_RUN = 48;
const EXCUSE_MS = 60_000;

/** One instance's late tries in a row, and what they show. */
export interface LateRun {
  record: ServerRecord;
  /** How likely so many late tries in a row would be, if the instance were like its siblings. */
  chance: number;
  /** From the start of the first of them to the end of the last. */
  spanMs: number;
  /** Its tries that are late and still wait, oldest first. */
  stuck: Flight[];
  wasOutrun: boolean;
  /** Its siblings now often take as long, and nothing has shown that these requests could be quicker. */
  isInDoubt: boolean;
}

/**
 * Compares each instance with its siblings. One late try proves nothing, since the request itself may be a slow one.
 * But the balancer deals requests out blindly, so if a share s of the siblings' tries are as slow, k late ones in a row
 * have a chance of s to the power of k. That is why a mix of endpoints, or a slowing of all, accuses nobody.
 */
export class Lateness {
  readonly recent = new RecentTries();
  readonly #flights: Flights;
  readonly #afterMs: number;
  readonly #withLateTries = new Set<ServerRecord>();
  #excused = { belowMs: 0, untilMs: -Infinity };

  constructor(flights: Flights, afterMs: number) {
    this.#flights = flights;
    this.#afterMs = afterMs;
  }

  /** For a try that has had its reply, or has been given up after a wait worth noting. */
  observe({ record, order, startMs }: Flight, lastedMs: number, ending: LateTry['ending'], nowMs: number): void {
    if (lastedMs >= this.#afterMs) {
      const wasAccused = order === record.accusedOrder && order > record.promptOrder;
      if (wasAccused && ending === 'answered' && !record.isAside) this.#excuseIfFamiliar(record, lastedMs, nowMs);
      if (record.lateTries.push({ order, startMs, lastedMs, ending }) > MAX_RUN) record.lateTries.shift();
      this.#withLateTries.add(record);
    } else if (ending === 'answered' && order > record.promptOrder) record.promptOrder = order;
    this.recent.add(record, startMs, lastedMs);
  }

  /** Whether the siblings, too, often take that long. */
  isFamiliar(record: ServerRecord, lastedMs: number, nowMs: number): boolean {
    return lastedMs < this.#afterMs || this.#shareAsSlow(record, lastedMs, -Infinity, nowMs) >= FAMILIAR_SHARE;
  }

  isOrdinary(record: ServerRecord, lastedMs: number, nowMs: number): boolean {
    return lastedMs < this.#afterMs || this.#shareAsSlow(record, lastedMs, -Infinity, nowMs) >= ORDINARY_SHARE;
  }

  /** Whether the siblings have had tries, and not one of them has been as slow. */
  isUnheardOf(record: ServerRecord, lastedMs: number, nowMs: number): boolean {
    const shareWith = (doubt: number): number => this.#shareAsSlow(record, lastedMs, -Infinity, nowMs, doubt);
    return shareWith(0) === 0 && shareWith(1) < 1;
  }

  /** One for each instance that has late tries. */
  lateRuns(nowMs: number): LateRun[] {
    const waiting = new Map<ServerRecord, Flight[]>(Array.from(this.#withLateTries, (record) => [record, []]));
    this.#withLateTries.clear();
    for (const flight of this.#flights) {
      if (nowMs - flight.startMs < this.#afterMs) break;
      if (nowMs - flight.sinceMs < this.#afterMs) continue;
      const own = waiting.get(flight.record);
      if (own) own.push(flight);
      else waiting.set(flight.record, [flight]);
    }
    return Array.from(waiting, ([record, flights]) => this.#weigh(record, flights, nowMs));
  }

  #weigh(record: ServerRecord, flights: Flight[], nowMs: number): LateRun {
    const run = this.#runOf(record, flights, nowMs);
    const fromMs = Math.min(...run.map(({ startMs }) => startMs));
    const lateRun = { record, chance: 1, spanMs: 0, stuck: flights, wasOutrun: false, isInDoubt: true };
    for (const { startMs, lastedMs, ending } of run) {
      // History has the larger sample, but only the present shows that the siblings have slowed as well.
      const now = this.#shareAsSlow(record, lastedMs, fromMs, nowMs, 0);
      const share = now >= ORDINARY_SHARE ? now : Math.max(now, this.#shareAsSlow(record, lastedMs, -Infinity, nowMs));
      if (share >= ORDINARY_SHARE) continue;
      lateRun.chance *= ending === 'outrun' ? share * OUTRUN_CHANCE : share;
      lateRun.wasOutrun ||= ending === 'outrun';
      if (now < FAMILIAR_SHARE || ending === 'outrun' || ending === 'given-up') lateRun.isInDoubt = false;
      lateRun.spanMs = Math.max(lateRun.spanMs, startMs + lastedMs - fromMs);
    }
    return lateRun;
  }

  /** The instance's late tries, ended or waiting, since the last one that it answered in good time. */
  #runOf(record: ServerRecord, flights: Flight[], nowMs: number): LateTry[] {
    const usual = record.lateTries.findLast(
      ({ order, lastedMs, ending }) =>
        ending === 'answered' && order > record.promptOrder && this.isOrdinary(record, lastedMs, nowMs),
    );
    if (usual) record.promptOrder = usual.order;
    record.lateTries = record.lateTries.filter(({ order }) => order > record.promptOrder);
    const waiting = flights
      .filter(({ order }) => order > record.promptOrder)
      .slice(0, MAX_RUN)
      .map(({ order, startMs, sinceMs }): LateTry => ({
        order,
        startMs,
        lastedMs: nowMs - sinceMs,
        ending: 'waiting',
      }));
    const excusedMs = nowMs < this.#excused.untilMs ? this.#excused.belowMs : 0;
    const run = [...waiting, ...record.lateTries].filter(({ lastedMs }) => lastedMs >= excusedMs).slice(0, MAX_RUN);
    // A slow service has late tries all the time, and one comparison shows that they are nothing.
    const longestMs = Math.max(0, ...run.map(({ lastedMs }) => lastedMs));
    return this.isOrdinary(record, longestMs, nowMs) ? [] : run;
  }

  /** Of the siblings' tries that began from `fromMs` on. `doubt` counts that many more as slow, for a small sample. */
  #shareAsSlow(record: ServerRecord, lastedMs: number, fromMs: number, nowMs: number, doubt = 1): number {
    const boundMs = lastedMs / MARGIN;
    let [slow, all] = [doubt, doubt];
    for (const past of this.recent.all) {
      if (past.record === record || past.startMs < fromMs || past.record.standing.kind === 'aside') continue;
      all++;
      if (past.lastedMs >= boundMs) slow++;
    }
    const waitingFromMs = Math.max(fromMs, this.recent.fromMs);
    for (let flight = this.#flights.newest; flight && flight.startMs >= waitingFromMs; flight = flight.previous) {
      if (flight.record === record || nowMs - flight.sinceMs < boundMs || flight.record.standing.kind === 'aside')
        continue;
      all++;
      slow++;
    }
    return all > 0 ? slow / all : 0;
  }

  /**
   * A suspect has answered, and its siblings have meanwhile been as slow. Once, that is chance. Twice, slow requests are
   * coming in step with the turns and would accuse it again and again, so for a while such waits are nobody's fault.
   */
  #excuseIfFamiliar(record: ServerRecord, lastedMs: number, nowMs: number): void {
    if (!this.isFamiliar(record, lastedMs, nowMs)) return;
    record.promptOrder = record.accusedOrder;
    const isRepeated = nowMs < this.#excused.untilMs + EXCUSE_MS;
    this.#excused = { belowMs: 2 * lastedMs, untilMs: isRepeated ? nowMs + EXCUSE_MS : nowMs };
  }
}
