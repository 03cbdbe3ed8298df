// Acts on what the comparisons find, in two steps. An instance first becomes a suspect, and gets no new calls. That is
// cheap, and it is also a test: if the bad tries now turn up at the siblings, they came with the requests. Only if they do
// not, and the evidence is strong, is the instance set aside.
import type { Comparison, Evidence, Fleet } from './comparison';
import type { AsideReason, ServerRecord } from './server-stats';
import type { Fitness } from './waiting-tries';
import { LONGEST_PAUSE } from './waits';

/** Below this chance, an instance that has late tries is a suspect. */
const SUSPECT_CHANCE = 2e-4;
/** Above this one, a suspect is cleared. Below it, an instance that has only just come back is set aside again. */
const DOUBTFUL_CHANCE = 2e-3;
/** The test lasts until the siblings have had this many tries, but for a second at least and ten at most. */
const TEST = { tries: 20, leastMs: 1_000, mostMs: 10_000 };

/**
 * The chance that counts as proof. Every bad try is an occasion for a mistake, so a service that has many needs a lower
 * one. With this power, the chances of all the occasions in a day add up to about one in a thousand.
 */
function proofAfter(occasions: number): number {
  return 1e-3 / occasions ** 1.5;
}

/** A service's instances, and what can be done with one. */
export interface Instances extends Fleet {
  readonly lastOrder: number;
  /** Weights or a split may leave some instances with few calls, or none. */
  readonly isUneven: boolean;
  readonly stats: { readonly typicalLatencyMs: number };
  hasWorkingSibling(record: ServerRecord, isFit?: Fitness): boolean;
  /** Whether its calls could go to a sibling without going against a split. */
  hasStandIn(record: ServerRecord): boolean;
  setSuspect(record: ServerRecord, isSuspect: boolean): void;
  maySetAside(record: ServerRecord, reason: AsideReason, nowMs: number): boolean;
  setAside(record: ServerRecord, reason: AsideReason, nowMs: number): void;
}

/** Whether an instance has late tries, and whether it has been silent over them for longer than any pause. */
export type Waiting = 'none' | 'late' | 'beyond-a-pause';

interface Suspicion {
  readonly sinceMs: number;
  readonly sinceOrder: number;
  /** When the evidence last grew. */
  renewedAtMs: number;
  /** The test runs to its end, whether or not it has late tries. */
  isOnTest: boolean;
  readonly comparisons: Set<Comparison>;
}

export class Suspects {
  readonly #pool: Instances;
  readonly #afterMs: number;
  readonly #suspicions = new Map<ServerRecord, Suspicion>();
  /** The comparisons in which each instance has had a bad try since the last review. */
  readonly #fresh = new Map<ServerRecord, Set<Comparison>>();

  /** `onCleared` is for a suspect whose bad tries have moved to its siblings. */
  constructor(
    pool: Instances,
    afterMs: number,
    private readonly onCleared: (record: ServerRecord, nowMs: number) => void,
  ) {
    this.#pool = pool;
    this.#afterMs = afterMs;
  }

  get hasWork(): boolean {
    return this.#suspicions.size > 0 || this.#fresh.size > 0;
  }

  /** Infinity for one that is no suspect. */
  sinceMs(record: ServerRecord): number {
    return this.#suspicions.get(record)?.sinceMs ?? Infinity;
  }

  /** Late tries come by the thousand, so they are only weighed at the next review. */
  note(comparison: Comparison, record: ServerRecord): void {
    if (!this.#fresh.get(record)?.add(comparison)) this.#fresh.set(record, new Set([comparison]));
  }

  weigh(comparison: Comparison, record: ServerRecord, waits: Waiting, nowMs: number): void {
    const pool = this.#pool;
    if (!pool.maySetAside(record, comparison.reason, nowMs)) return;
    const evidence = comparison.evidenceAgainst(record);
    const isProven = this.#isProof(evidence, comparison, record, waits, nowMs);
    const run = this.#loneRunOf(comparison, record, nowMs) ?? this.#uncomparedRunOf(comparison, record, nowMs);
    if (run === 'after-test') {
      pool.setAside(record, comparison.reason, nowMs);
      return;
    }
    if (!isProven && !run && !(waits !== 'none' && evidence.chance < SUSPECT_CHANCE)) return;
    const suspicion = this.#suspicions.get(record) ?? newSuspicion(pool.lastOrder, nowMs);
    suspicion.renewedAtMs = nowMs;
    suspicion.isOnTest ||= isProven || run !== undefined;
    suspicion.comparisons.add(comparison);
    this.#suspicions.set(record, suspicion);
    pool.setSuspect(record, true);
  }

  /** `isExempt`: its waits are not held against it for now. */
  review(waitsAt: (record: ServerRecord) => Waiting, isExempt: Fitness, nowMs: number): void {
    for (const [record, comparisons] of this.#fresh)
      for (const comparison of isExempt(record) ? [] : comparisons)
        this.weigh(comparison, record, waitsAt(record), nowMs);
    this.#fresh.clear();
    for (const [record, suspicion] of this.#suspicions) {
      if (this.#goesOn(record, suspicion, waitsAt(record), nowMs)) continue;
      this.#suspicions.delete(record);
      this.#pool.setSuspect(record, false);
    }
  }

  #goesOn(record: ServerRecord, suspicion: Suspicion, waits: Waiting, nowMs: number): boolean {
    const pool = this.#pool;
    const { sinceMs, sinceOrder, renewedAtMs, isOnTest } = suspicion;
    if (record.isAside || !pool.hasWorkingSibling(record)) return false;
    const all = Array.from(suspicion.comparisons, (each) => ({ comparison: each, ...each.evidenceAgainst(record) }));
    const isClean: Fitness = (sibling) => all.every(({ comparison }) => comparison.isCleanSince(sibling, sinceMs));
    const isDoubtful = all.every(
      ({ chance, comparison }) => chance >= DOUBTFUL_CHANCE && !comparison.hasEasedWithout(record),
    );
    if (isDoubtful && !pool.hasWorkingSibling(record, isClean)) {
      this.onCleared(record, nowMs);
      return false;
    }
    const isTested = pool.lastOrder - sinceOrder >= TEST.tries && nowMs - sinceMs >= TEST.leastMs;
    if (isOnTest && !isTested && nowMs - sinceMs < TEST.mostMs) return true;
    const proof = all.find((each) => this.#isProof(each, each.comparison, record, waits, nowMs));
    if (!proof) return waits !== 'none' && nowMs - renewedAtMs < LONGEST_PAUSE * this.#afterMs;
    const { reason } = proof.comparison;
    if (pool.maySetAside(record, reason, nowMs)) pool.setAside(record, reason, nowMs);
    return false;
  }

  /**
   * A comparison shows little if the siblings get no calls, as in another zone, or if most of them are sick too. So a run
   * of bad tries that some sibling does not share starts the test. If it goes on after the test, that is proof.
   */
  #loneRunOf(comparison: Comparison, record: ServerRecord, nowMs: number): 'new' | 'after-test' | undefined {
    const run = comparison.takeUnlikelyRun(record, SUSPECT_CHANCE);
    if (!run) return undefined;
    const leastMs = comparison.reason === 'stalled' ? LONGEST_PAUSE * this.#afterMs : TEST.leastMs;
    // The instance's past is a weaker yardstick than its siblings' present, so the bar is squared.
    const isLongEnough = run.isAgain && run.chance < proofAfter(comparison.occasions) ** 2;
    const isAfterTest = isLongEnough && !record.isSuspect && nowMs - run.startMs >= leastMs;
    const isBetter: Fitness = (sibling) =>
      comparison.isCleanSince(sibling, run.startMs) && (!isAfterTest || sibling.repliedAtMs > run.startMs);
    if (!this.#pool.hasWorkingSibling(record, isBetter)) return undefined;
    return isAfterTest ? 'after-test' : 'new';
  }

  /** An instance that has always failed much has no unlikely runs, so it is tested now and then. Always being slow is normal. */
  #uncomparedRunOf(comparison: Comparison, record: ServerRecord, nowMs: number): 'new' | undefined {
    if (comparison.reason === 'stalled' || nowMs < record.nextTestAtMs || !comparison.lacksSiblings(record))
      return undefined;
    record.nextTestAtMs = nowMs + TEST.mostMs;
    // There is no evidence yet, so the test must not hand all the calls to a canary or a standby.
    return this.#pool.hasStandIn(record) ? 'new' : undefined;
  }

  #isProof(
    evidence: Evidence,
    { occasions }: Comparison,
    record: ServerRecord,
    waits: Waiting,
    nowMs: number,
  ): boolean {
    const chance = waits === 'beyond-a-pause' ? evidence.chance : evidence.chanceBeyondPauses;
    return chance < (record.isOnProbation(nowMs) ? DOUBTFUL_CHANCE : Math.min(SUSPECT_CHANCE, proofAfter(occasions)));
  }
}

function newSuspicion(sinceOrder: number, sinceMs: number): Suspicion {
  return { sinceMs, sinceOrder, renewedAtMs: sinceMs, isOnTest: false, comparisons: new Set() };
}
