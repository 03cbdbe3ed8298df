// Finds an instance that is slower than its siblings, the other instances of its service.
//
// One late try proves nothing, since the request itself may be a slow one. But the balancer hands out requests without
// looking at them, so a healthy instance gets the same mix as its siblings. If a share s of their tries are as slow, then
// k late tries in a row at this instance have a chance of s to the power of k.
//
// For example, three tries at one instance have each waited 1 s, and 2% of the siblings' last tries were as slow. The
// chance is 0.02³, or 8 in a million, so the instance is the likely cause. If 75% were as slow, the endpoint or the whole
// service is slow, and the waits count for nothing. `StallWatch` decides what each chance calls for.
import type { TrackedTry, WaitingTries } from './waiting-tries';
import { RecentTries } from './recent-tries';
import type { LateTry, ServerRecord } from './server-stats';

/** A sibling's try is "as slow" if it lasted a quarter as long. Smaller differences are ignored. */
const MARGIN = 4;
/** A wait that this share of the siblings' tries match is ordinary, and is no evidence. */
const ORDINARY_SHARE = 0.75;
/** A wait that this share of them match is known to be part of the service's work. */
const FAMILIAR_SHARE = 0.1;
/** The chance is multiplied by this for each request that a sibling answered at once, while this instance had it too. */
const OUTRUN_CHANCE = 0.01;
const MAX_RUN = 48;
const TOLERATE_MS = 60_000;

/** One instance's late tries in a row, and what they show. */
export interface LateRun {
  record: ServerRecord;
  /** How likely so many late tries in a row would be, if the instance were like its siblings. */
  chance: number;
  /** From the start of the first of them to the end of the last. */
  spanMs: number;
  /** Its tries that are late and still wait, oldest first. */
  stuck: TrackedTry[];
  wasOutrun: boolean;
  /** Its siblings now often take as long, and nothing has shown that these requests could be quicker. */
  isInDoubt: boolean;
}

/** Compares each instance with its siblings. */
export class Lateness {
  readonly recent = new RecentTries();
  readonly #waitingTries: WaitingTries;
  readonly #afterMs: number;
  readonly #withLateTries = new Set<ServerRecord>();
  #tolerated = { belowMs: 0, untilMs: -Infinity };

  constructor(waitingTries: WaitingTries, afterMs: number) {
    this.#waitingTries = waitingTries;
    this.#afterMs = afterMs;
  }

  /** For a try that has had its reply, or has been given up after a wait worth noting. */
  observe({ record, order, startMs }: TrackedTry, lastedMs: number, ending: LateTry['ending'], nowMs: number): void {
    if (lastedMs >= this.#afterMs) {
      const wasSuspected = order === record.suspectedOrder && order > record.promptOrder;
      if (wasSuspected && ending === 'answered' && !record.isAside) this.#tolerateIfFamiliar(record, lastedMs, nowMs);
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
  isSlowerThanAll(record: ServerRecord, lastedMs: number, nowMs: number): boolean {
    const shareWith = (doubt: number): number => this.#shareAsSlow(record, lastedMs, -Infinity, nowMs, doubt);
    return shareWith(0) === 0 && shareWith(1) < 1;
  }

  /** One for each instance that has late tries. */
  lateRuns(nowMs: number): LateRun[] {
    const waiting = new Map<ServerRecord, TrackedTry[]>(Array.from(this.#withLateTries, (record) => [record, []]));
    this.#withLateTries.clear();
    for (const theTry of this.#waitingTries) {
      if (nowMs - theTry.startMs < this.#afterMs) break;
      if (nowMs - theTry.sinceMs < this.#afterMs) continue;
      const own = waiting.get(theTry.record);
      if (own) own.push(theTry);
      else waiting.set(theTry.record, [theTry]);
    }
    return Array.from(waiting, ([record, waitingTries]) => this.#weigh(record, waitingTries, nowMs));
  }

  #weigh(record: ServerRecord, waitingTries: TrackedTry[], nowMs: number): LateRun {
    const run = this.#runOf(record, waitingTries, nowMs);
    const fromMs = Math.min(...run.map(({ startMs }) => startMs));
    const lateRun = { record, chance: 1, spanMs: 0, stuck: waitingTries, wasOutrun: false, isInDoubt: true };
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
  #runOf(record: ServerRecord, waitingTries: TrackedTry[], nowMs: number): LateTry[] {
    const usual = record.lateTries.findLast(
      ({ order, lastedMs, ending }) =>
        ending === 'answered' && order > record.promptOrder && this.isOrdinary(record, lastedMs, nowMs),
    );
    if (usual) record.promptOrder = usual.order;
    record.lateTries = record.lateTries.filter(({ order }) => order > record.promptOrder);
    const waiting = waitingTries
      .filter(({ order }) => order > record.promptOrder)
      .slice(0, MAX_RUN)
      .map(({ order, startMs, sinceMs }): LateTry => ({
        order,
        startMs,
        lastedMs: nowMs - sinceMs,
        ending: 'waiting',
      }));
    const toleratedMs = nowMs < this.#tolerated.untilMs ? this.#tolerated.belowMs : 0;
    const run = [...waiting, ...record.lateTries].filter(({ lastedMs }) => lastedMs >= toleratedMs).slice(0, MAX_RUN);
    // A slow service has late tries all the time, and one comparison shows that they are nothing.
    const longestMs = Math.max(0, ...run.map(({ lastedMs }) => lastedMs));
    return this.isOrdinary(record, longestMs, nowMs) ? [] : run;
  }

  /** Of the siblings' tries that began from `fromMs` on. `doubt` adds that many slow ones, so that a small sample never gives 0. */
  #shareAsSlow(record: ServerRecord, lastedMs: number, fromMs: number, nowMs: number, doubt = 1): number {
    const boundMs = lastedMs / MARGIN;
    let [slow, all] = [doubt, doubt];
    for (const past of this.recent.all) {
      if (past.record === record || past.startMs < fromMs || past.record.state.kind === 'aside') continue;
      all++;
      if (past.lastedMs >= boundMs) slow++;
    }
    const waitingFromMs = Math.max(fromMs, this.recent.fromMs);
    for (let theTry = this.#waitingTries.newest; theTry && theTry.startMs >= waitingFromMs; theTry = theTry.previous) {
      if (theTry.record === record || nowMs - theTry.sinceMs < boundMs || theTry.record.state.kind === 'aside')
        continue;
      all++;
      slow++;
    }
    return all > 0 ? slow / all : 0;
  }

  /**
   * A suspect has answered, and its siblings have been as slow in the meantime. If that happens twice in a minute, slow
   * requests are arriving in step with the round robin, and would make the same instance a suspect again and again. Waits
   * of that length are then ignored for a minute.
   */
  #tolerateIfFamiliar(record: ServerRecord, lastedMs: number, nowMs: number): void {
    if (!this.isFamiliar(record, lastedMs, nowMs)) return;
    record.promptOrder = record.suspectedOrder;
    const isRepeated = nowMs < this.#tolerated.untilMs + TOLERATE_MS;
    this.#tolerated = { belowMs: 2 * lastedMs, untilMs: isRepeated ? nowMs + TOLERATE_MS : nowMs };
  }
}
