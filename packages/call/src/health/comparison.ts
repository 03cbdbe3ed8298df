// Finds the instance that has more bad tries of one kind than its siblings, the other instances of its service.
//
// One bad try proves nothing, since the request itself may be the cause. But the balancer hands out requests without
// looking at them, so bad requests reach all instances alike. At each bad try we therefore look back to each of the
// instance's earlier ones, and ask how likely it is that so many of the bad tries since then fell on it by chance.
//
// For example, an instance has failed 12 of its last 40 tries, and its siblings none of their 80. That has a chance
// of about one in two million. Had the siblings failed 24, the requests would be to blame. docs/internals/health.md has
// the whole method.
import { chanceOf, type Sample } from './chance';
import type { AsideReason, ServerRecord } from './server-stats';
import type { Position, TryCounter } from './try-counter';

/** With enough tries any difference is certain. One that matters is 1.5 times the bad tries, and one more in a hundred. */
const [LEAST_RATIO, LEAST_EXCESS] = [1.5, 0.01];
/** Where the rule goes by the request, a few bad keys must not be enough. */
const LEAST_SHARE_BY_REQUEST = 0.5;
/** Fewer bad tries in a row are no run. */
const LEAST_RUN = 5;
/** How many of an instance's bad tries are looked back to. Beyond that, the older half is thinned out. */
const MAX_MARKS = 64;
const MEMORY_MS = 3_600_000;
const DAY_MS = 86_400_000;

export interface Fleet {
  readonly siblingCount: number;
  /** Its rule looks at the requests, or its callers keep to one instance, so one instance may get all the bad ones. */
  readonly goesByRequest: boolean;
}

export interface BadTry {
  readonly record: ServerRecord;
  readonly position: Position;
  readonly startMs: number;
}

/** What an instance's siblings had come to at one moment, counted from the start. */
export interface SiblingCounts {
  readonly bad: number;
  readonly tries: number;
}

/** One bad try of an instance's, with running counts, so that any two give the sample between them. */
interface Mark {
  readonly startMs: number;
  readonly bad: number;
  readonly spells: number;
  readonly tries: number;
  readonly siblingsTries: number;
  readonly siblings: SiblingCounts;
}

interface History {
  bad: number;
  spells: number;
  spellStartMs: number;
  /** Its latest bad tries with no good one between. */
  run: { length: number; startMs: number; lookAtLength: number };
  latest: Mark | undefined;
  marks: Mark[];
}

export interface Evidence {
  /** The least chance, over every stretch that is looked at. */
  readonly chance: number;
  /** The same, where bad tries that one pause could explain count as one. */
  readonly chanceBeyondPauses: number;
}

export interface ComparisonOptions {
  readonly reason: AsideReason;
  /** The tries that could have been bad in this way. */
  readonly counter: TryCounter;
  /** One pause of an instance may explain the bad tries that begin within this time. Default: none. */
  readonly pauseMs?: number;
  /** What counts as bad at the siblings. Default: the same as at the instance. */
  readonly yardstick?: Comparison;
}

export class Comparison {
  readonly reason: AsideReason;
  readonly #pauseMs: number;
  readonly #yardstick: Comparison;
  readonly #fleet: Fleet;
  readonly #counter: TryCounter;
  readonly #histories = new WeakMap<ServerRecord, History>();
  #bad = 0;
  #lastDay = { bad: 0, atMs: 0 };

  constructor(fleet: Fleet, { reason, counter, pauseMs = 0, yardstick }: ComparisonOptions) {
    this.#fleet = fleet;
    this.#counter = counter;
    this.reason = reason;
    this.#pauseMs = pauseMs;
    this.#yardstick = yardstick ?? this;
  }

  /** About how many bad tries the service has had in the last day. Each was an occasion for a mistake. */
  get occasions(): number {
    return this.#lastDay.bad;
  }

  siblingsOf(record: ServerRecord): SiblingCounts {
    return {
      bad: this.#bad - (this.#histories.get(record)?.bad ?? 0),
      tries: this.#counter.positionOf(record).siblings,
    };
  }

  /** `siblings` is what the yardstick said when this try became bad by its measure. */
  add({ record, position, startMs }: BadTry, nowMs: number, siblings = this.siblingsOf(record)): void {
    if (record.isGuest) return;
    const history = this.#histories.get(record) ?? newHistory();
    this.#histories.set(record, history);
    this.#bad++;
    this.#lastDay = { bad: this.#lastDay.bad * Math.exp((this.#lastDay.atMs - nowMs) / DAY_MS) + 1, atMs: nowMs };
    const { latest, marks } = history;
    const isInRow = latest !== undefined && Math.abs(position.own - latest.tries) <= 1;
    if (isInRow) history.run.length++;
    else history.run = { length: 1, startMs, lookAtLength: LEAST_RUN };
    // A good try between shows that it was no pause. The time allows for replies that are read out of order.
    const isAfterGoodTry = !isInRow && startMs - (latest?.startMs ?? -Infinity) >= this.#pauseMs / 8;
    if (isAfterGoodTry || Math.abs(startMs - history.spellStartMs) >= this.#pauseMs) {
      history.spells++;
      history.spellStartMs = startMs;
    }
    const { spells } = history;
    history.latest = {
      startMs,
      bad: ++history.bad,
      spells,
      tries: position.own,
      siblingsTries: position.siblings,
      siblings,
    };
    marks.push(history.latest);
    if (marks.length > MAX_MARKS)
      history.marks = marks.filter(
        (mark, index) => index >= MAX_MARKS / 2 || (index % 2 === 0 && nowMs - mark.startMs < MEMORY_MS),
      );
  }

  forget(record: ServerRecord): void {
    const history = this.#histories.get(record);
    if (history) Object.assign(history, { marks: [], latest: undefined, run: newHistory().run });
  }

  /** A run of bad tries that the instance's own past makes less likely than this. It is given again once it has doubled. */
  takeUnlikelyRun(
    record: ServerRecord,
    below: number,
  ): { startMs: number; chance: number; isAgain: boolean } | undefined {
    const { run, bad } = this.#histories.get(record) ?? newHistory();
    const shareBefore =
      (bad - run.length + 0.5) / (Math.max(bad, this.#counter.positionOf(record).own) - run.length + 1);
    const chance = shareBefore ** run.length;
    if (run.length < run.lookAtLength || chance >= below) return undefined;
    const isAgain = run.lookAtLength > LEAST_RUN;
    run.lookAtLength = 2 * run.length;
    return { startMs: run.startMs, chance, isAgain };
  }

  /** Whether its last few bad tries came close together, while the siblings had hardly any tries to compare with. */
  lacksSiblings(record: ServerRecord): boolean {
    const marks = this.#histories.get(record)?.marks ?? [];
    const [first, last] = [marks.at(-LEAST_RUN), marks.at(-1)];
    if (!first || !last) return false;
    const tries = last.tries - first.tries;
    return tries <= 3 * LEAST_RUN && last.siblingsTries - first.siblingsTries < tries / 4;
  }

  /** Whether the whole service's share of bad tries has halved since the instance's last few, when it had calls. */
  hasEasedWithout(record: ServerRecord): boolean {
    const marks = this.#histories.get(record)?.marks.slice(-LEAST_RUN) ?? [];
    const [first, last] = [marks[0], marks.at(-1)];
    if (!first || !last) return false;
    const now = this.#yardstick.siblingsOf(record);
    const badBefore = last.bad - first.bad + last.siblings.bad - first.siblings.bad;
    const triesBefore = last.tries - first.tries + last.siblingsTries - first.siblingsTries;
    return 2 * (now.bad - last.siblings.bad) * triesBefore < badBefore * (now.tries - last.siblings.tries);
  }

  /** Whether a sibling has had no try as bad that began from then on. */
  isCleanSince(sibling: ServerRecord, sinceMs: number): boolean {
    return (this.#yardstick.#histories.get(sibling)?.latest?.startMs ?? -Infinity) < sinceMs;
  }

  evidenceAgainst(record: ServerRecord): Evidence {
    const marks = this.#histories.get(record)?.marks ?? [];
    const last = marks.at(-1);
    const siblingsNow = this.#yardstick.siblingsOf(record);
    let [chance, chanceBeyondPauses] = [1, 1];
    for (const first of marks) {
      if (!last || first === last) break;
      // Uploads can reach a rung out of order.
      if (last.tries - first.tries < last.bad - first.bad) continue;
      const sample = this.#sampleBetween(first, last, siblingsNow);
      if (!isWorse(sample) || (this.#fleet.goesByRequest && sample.bad < LEAST_SHARE_BY_REQUEST * sample.tries))
        continue;
      const own = chanceOf(sample);
      if (own >= chanceBeyondPauses) continue;
      const bad = last.bad - first.bad;
      const isUnbroken = bad === sample.tries && last.startMs - first.startMs >= this.#pauseMs;
      chance = Math.min(chance, own);
      chanceBeyondPauses = Math.min(chanceBeyondPauses, isUnbroken ? own : own ** ((last.spells - first.spells) / bad));
    }
    return { chance, chanceBeyondPauses };
  }

  /** The first only opens the stretch, and is not counted. */
  #sampleBetween(first: Mark, last: Mark, siblingsNow: SiblingCounts): Sample {
    const bad = last.bad - first.bad;
    const tries = last.tries - first.tries;
    const allSiblingsTries = Math.max(1, last.siblingsTries - first.siblingsTries);
    const share = (last.siblings.bad - first.siblings.bad) / allSiblingsTries;
    // What the siblings did while this instance got few calls says little of the calls that it did get.
    const siblingsTries = Math.min(allSiblingsTries, tries * this.#fleet.siblingCount);
    const siblingsBad = Math.min(1, share) * siblingsTries;
    // Bad tries that have since moved to the siblings came with the requests, so that share is not the instance's own.
    const triesSince = siblingsNow.tries - last.siblings.tries;
    const moved = (siblingsNow.bad - last.siblings.bad - share * triesSince) / Math.max(triesSince, siblingsTries);
    return { bad: bad - Math.max(0, moved) * (tries + siblingsTries), tries, siblingsBad, siblingsTries };
  }
}

function newHistory(): History {
  const run = { length: 0, startMs: -Infinity, lookAtLength: LEAST_RUN };
  return { bad: 0, spells: 0, spellStartMs: -Infinity, run, latest: undefined, marks: [] };
}

/** Where most of the siblings' tries are bad too, it is the good ones that must differ by that much. */
function isWorse({ bad, tries, siblingsBad, siblingsTries }: Sample): boolean {
  const share = siblingsBad / siblingsTries;
  return bad / tries >= Math.min(LEAST_RATIO * share, 1 - (1 - share) / LEAST_RATIO) + LEAST_EXCESS;
}
