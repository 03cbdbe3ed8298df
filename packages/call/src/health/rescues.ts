// Decides which stuck requests are also sent to another instance. A needless rescue costs one more safe request, so it
// takes less evidence than setting an instance aside, and need not wait for a comparison.
import type { ServerRecord } from './server-stats';
import type { Instances, Suspects } from './suspects';
import { isWorking } from './tiers';
import type { TrackedTry } from './waiting-tries';
import type { Waits } from './waits';

/** Late tries in a row that were less likely than this, going by the siblings' recent tries, call for a rescue. */
const RESCUE_CHANCE = 0.005;
/** In multiples of `afterMs`: the wait before any rescue, and before that of a lone request, which may just be slow. */
const [RESCUE_AGE, LONE_AGE] = [2, 24];
/** Until a sibling has outrun it, a suspect has only this many rescued, as it may be the requests that are slow. */
const MAX_PROBES = 3;

export class Rescues {
  #lastResortAtMs = -Infinity;

  constructor(
    private readonly instances: Instances,
    private readonly heads: Waits,
    private readonly suspects: Suspects,
    private readonly afterMs: number,
  ) {}

  /** `late` are the instance's tries that still wait for a reply, oldest first. */
  review(record: ServerRecord, late: readonly TrackedTry[], nowMs: number): void {
    const due = late.filter(({ sinceMs }) => nowMs - sinceMs >= RESCUE_AGE * this.afterMs);
    if (due.length === 0) return;
    if (record.isAside) {
      if (record.asideFor !== 'errors') for (const theTry of due) rescue(theTry, nowMs);
      return;
    }
    const doubled = due.filter(({ isDoubled }) => isDoubled).length;
    const isSuspect = nowMs - this.suspects.sinceMs(record) >= this.afterMs;
    if (!this.instances.hasWorkingSibling(record)) {
      if (doubled === 0) this.#tryLastResort(record, due, nowMs);
    } else if (record.outrunOrder > 0) {
      for (const theTry of due) if (isSuspect || isInRow(theTry)) rescue(theTry, nowMs);
    } else if (isSuspect) {
      if (doubled < MAX_PROBES) due.some((theTry) => rescue(theTry, nowMs));
    } else if (doubled === 0) this.#rescueIfUnlikely(record, late, due, nowMs);
  }

  /** Light traffic, and callers that wait for each answer, give a comparison too little to go by. */
  #rescueIfUnlikely(record: ServerRecord, late: readonly TrackedTry[], due: TrackedTry[], nowMs: number): void {
    const { heads } = this;
    const isOnProbation = record.isOnProbation(nowMs);
    const theTry = due.find((each) => each.canBeRescued && (isOnProbation || isInRow(each)));
    if (!theTry) return;
    const waitedMs = nowMs - theTry.sinceMs;
    // This spares a slow service the counting below.
    if (waitedMs < this.instances.stats.typicalLatencyMs) return;
    // Siblings with a small share, or none, have too few tries to go by.
    const withOwn = this.instances.isUneven;
    const shareAsSlow = (options: { doubt?: number; fromMs?: number }): number =>
      heads.shareAsSlow(record, waitedMs, nowMs, { ...options, withOwn });
    // The past has more tries, but only the present shows that the siblings have slowed as well.
    if (Math.max(shareAsSlow({ doubt: 0 }), shareAsSlow({ doubt: 0, fromMs: theTry.startMs })) > 0.5) return;
    const isLone = waitedMs >= Math.min(LONE_AGE * this.afterMs, theTry.timeoutMs / 2);
    const isUnlikely =
      shareAsSlow({}) ** late.filter(isInRow).length < RESCUE_CHANCE ||
      (isOnProbation && heads.isUnusual(record, waitedMs, nowMs)) ||
      (isLone && shareAsSlow({ doubt: 0 }) === 0 && shareAsSlow({}) < 1);
    if (isUnlikely) rescue(theTry, nowMs);
  }

  /** The only instance in use has stopped answering, so one that is set aside is tried, in case it has recovered. */
  #tryLastResort(record: ServerRecord, due: TrackedTry[], nowMs: number): void {
    const quietSinceMs = Math.max(record.repliedAtMs, this.#lastResortAtMs, due[0]?.sinceMs ?? nowMs);
    if (nowMs - quietSinceMs < 2 * RESCUE_AGE * this.afterMs) return;
    this.#lastResortAtMs = nowMs;
    const mayHaveHealed = (other: ServerRecord): boolean => other.isAside && other.asideFor !== 'errors';
    due.some((theTry) => theTry.rescue(mayHaveHealed, nowMs));
  }
}

/** No later try has had a prompt answer there. Clearing a suspect ends the row, but not if it has stayed silent. */
function isInRow({ record, order, sinceMs }: TrackedTry): boolean {
  return order > record.promptOrder || record.repliedAtMs < sinceMs;
}

/** A request is rescued only once, so it goes to an instance that is idle or has answered lately. Others may have hung too. */
function rescue(theTry: TrackedTry, nowMs: number): boolean {
  const sinceMs = (theTry.startMs + nowMs) / 2;
  const isAwake = (record: ServerRecord): boolean =>
    isWorking(record) && ((record.activeRequests === 0 && record.outrunOrder === 0) || record.repliedAtMs >= sinceMs);
  return theTry.rescue(isAwake, nowMs);
}
