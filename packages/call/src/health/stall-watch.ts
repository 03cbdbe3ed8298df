import type { TrackedTry } from './waiting-tries';
import type { LateRun } from './lateness';
import type { ServerPool } from './server-pool';
import type { ServerRecord } from './server-stats';
import { isWorking } from './tiers';

/** Each step is taken once `LateRun.chance` is below its figure. A step that does more harm by mistake needs a lower one. */
const CHANCE = { probe: 0.005, suspect: 1e-4, setAside: 1e-6 };
/** In multiples of `afterMs`. A pause for garbage collection should pass before either. */
const [RESCUE_AGE, SET_ASIDE_SPAN] = [2, 4];
const MAX_PROBES = 3;
/** In multiples of `afterMs`: the wait before a single stuck request is rescued. It may just be for a slow endpoint. */
const LONE_AGE = 24;

/**
 * Acts on what `Lateness` finds, in three steps. One stuck request is sent to a sibling as well, which shows whether
 * the request or the instance is slow. A suspect gets no new calls while its tries are stuck. A stalled instance is set
 * aside, and all that is stuck there is rescued.
 */
export class StallWatch {
  readonly #pool: ServerPool;
  readonly #afterMs: number;
  #suspects: ServerRecord[] = [];
  #lastResortAtMs = -Infinity;

  constructor(pool: ServerPool, afterMs: number) {
    this.#pool = pool;
    this.#afterMs = afterMs;
  }

  /** While the service is overloaded its queues differ widely, and an instance that still answers is needed. */
  review(isOverloaded: boolean, nowMs: number): void {
    const pool = this.#pool;
    const runs = pool.lateness
      .lateRuns(nowMs)
      .filter(({ record }) => !isOverloaded || nowMs - record.repliedAtMs > SET_ASIDE_SPAN * this.#afterMs);
    for (const lateRun of runs) if (this.#isProven(lateRun)) pool.setAsideAsStalled(lateRun.record, nowMs);

    const suspects: ServerRecord[] = [];
    for (const { record, chance, stuck } of runs) {
      const latest = stuck.at(-1);
      if (!latest || chance >= CHANCE.suspect || record.isAside) continue;
      record.suspectedOrder = latest.order;
      suspects.push(record);
    }
    for (const record of [...this.#suspects, ...suspects]) pool.setSuspect(record, suspects.includes(record));
    this.#suspects = suspects;

    for (const lateRun of runs) this.#rescue(lateRun, nowMs);
  }

  #isProven({ record, chance, spanMs, stuck, wasOutrun, isInDoubt }: LateRun): boolean {
    const isSiblingAsSlow = !wasOutrun && stuck.some((theTry) => theTry.isDoubled);
    if (record.isAside || isInDoubt || isSiblingAsSlow) return false;
    return chance < CHANCE.setAside && spanMs >= (wasOutrun ? 1 : 2) * SET_ASIDE_SPAN * this.#afterMs;
  }

  #rescue({ record, chance, stuck }: LateRun, nowMs: number): void {
    const ageOf = (theTry: TrackedTry): number => (nowMs - theTry.sinceMs) / this.#afterMs;
    const due = stuck.filter((theTry) => ageOf(theTry) >= RESCUE_AGE);
    const [oldest] = due;
    if (!oldest) return;
    if (record.state.kind === 'aside') {
      const isHopeless = !this.#pool.lateness.isOrdinary(record, nowMs - oldest.sinceMs, nowMs);
      if (record.state.reason !== 'errors' && isHopeless) for (const theTry of due) rescue(theTry, nowMs);
    } else if (!this.#pool.hasWorkingSibling(record) && this.#tryLastResort(record, due, nowMs)) return;
    else if (chance < CHANCE.probe) {
      const allowed = chance < CHANCE.suspect ? Math.min(MAX_PROBES, 1 + Math.floor(ageOf(oldest) - RESCUE_AGE)) : 1;
      if (due.filter((theTry) => theTry.isDoubled).length < allowed) due.some((theTry) => rescue(theTry, nowMs));
    } else if (chance < 1 && !due.some((theTry) => theTry.isDoubled)) this.#probeAlone(record, due, nowMs);
  }

  /** The only instance in use has stopped answering, so one that is set aside is tried, in case it has recovered. */
  #tryLastResort(record: ServerRecord, due: TrackedTry[], nowMs: number): boolean {
    const spanMs = SET_ASIDE_SPAN * this.#afterMs;
    const quietSinceMs = Math.max(record.repliedAtMs, this.#lastResortAtMs, due[0]?.sinceMs ?? nowMs);
    if (nowMs - quietSinceMs < spanMs || due.some((theTry) => theTry.isDoubled)) return false;
    this.#lastResortAtMs = nowMs;
    const mayHaveHealed = (other: ServerRecord): boolean => other.isAside && other.asideFor !== 'errors';
    return due.some((theTry) => theTry.rescue(mayHaveHealed, nowMs));
  }

  /** Callers that wait for their answers send nothing more, so no further evidence will come. */
  #probeAlone(record: ServerRecord, due: TrackedTry[], nowMs: number): void {
    const { lateness } = this.#pool;
    for (const theTry of due) {
      if (theTry.order < record.promptOrder) continue;
      const waitedMs = nowMs - theTry.sinceMs;
      const dueMs = Math.min(LONE_AGE * this.#afterMs, theTry.timeoutMs / 2);
      if (waitedMs < dueMs || !lateness.isSlowerThanAll(record, waitedMs, nowMs) || rescue(theTry, nowMs)) return;
    }
  }
}

/** A request is rescued only once, so it goes to an instance that is idle or has answered lately. Others may have hung too. */
function rescue(theTry: TrackedTry, nowMs: number): boolean {
  const sinceMs = (theTry.startMs + nowMs) / 2;
  const isAwake = (record: ServerRecord): boolean =>
    isWorking(record) && (record.activeRequests === 0 || record.repliedAtMs >= sinceMs);
  return theTry.rescue(isAwake, nowMs);
}
