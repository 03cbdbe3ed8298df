import { grouped } from '../collections/grouped';
import { type Counted, ERRORS, type Outcome, type TrafficReport, type Trouble } from './traffic-report';

/** Of the instances and circuits that one report names. */
const MAX_ITEMS = 15;
export const MAX_TEXT = 256;

/** Adds up reports, or parts of them, one at a time. A registry does this for every instance every few seconds. */
export class TrafficSum {
  readonly #outcomes = new Map<Outcome, number>();
  readonly #latency = new Map<number, number>();
  #failures: Map<string, number> | undefined;
  #uncounted: Map<string, number> | undefined;
  #troubles: Map<string, Trouble> | undefined;
  #route: Pick<TrafficReport, 'target' | 'matches'> | undefined;
  #perSecond = 0;
  #retries = 0;
  #limit = 0;
  #calmMs: number | undefined;
  #ignoresWeights: true | undefined;
  #version: string | undefined;
  #drawn: TrafficReport['drawn'];

  add(part: Partial<TrafficReport>): void {
    const { outcomes, latency, failures, uncounted, troubles, calmMs = 0 } = part;
    this.#perSecond += part.perSecond ?? 0;
    this.#retries += part.retries ?? 0;
    this.#limit += part.limit ?? 0;
    if (outcomes) addTo(this.#outcomes, outcomes);
    if (outcomes?.some(isError)) this.#calmMs = Math.min(this.#calmMs ?? Infinity, calmMs);
    if (latency) addTo(this.#latency, latency);
    if (failures?.length) addTo((this.#failures ??= new Map<string, number>()), failures);
    if (uncounted?.length) addTo((this.#uncounted ??= new Map<string, number>()), uncounted);
    for (const trouble of troubles ?? []) {
      this.#troubles ??= new Map();
      if (trouble.forMs > (this.#troubles.get(trouble.id)?.forMs ?? -1)) this.#troubles.set(trouble.id, trouble);
    }
    this.#ignoresWeights ??= part.ignoresWeights;
    this.#version ??= part.version;
    if (part.drawn) {
      const { tries = 0, failures = 0 } = this.#drawn ?? {};
      this.#drawn = { tries: tries + part.drawn.tries, failures: failures + part.drawn.failures };
    }
    if (part.target !== undefined) this.#route ??= part;
  }

  report(type: TrafficReport['type'], name: string): TrafficReport {
    return {
      type,
      name: name.slice(0, MAX_TEXT),
      perSecond: this.#perSecond,
      outcomes: [...this.#outcomes],
      calmMs: this.#calmMs,
      latency: [...this.#latency],
      retries: this.#retries,
      failures: mostOf(this.#failures),
      uncounted: mostOf(this.#uncounted),
      limit: this.#limit,
      troubles: longestOf(this.#troubles),
      ignoresWeights: this.#ignoresWeights,
      version: this.#version?.slice(0, MAX_TEXT),
      drawn: this.#drawn,
      target: this.#route?.target?.slice(0, MAX_TEXT),
      matches: this.#route?.matches?.slice(0, MAX_TEXT),
    };
  }
}

export function sumTraffic(
  type: TrafficReport['type'],
  name: string,
  parts: readonly Partial<TrafficReport>[],
): TrafficReport {
  const sum = new TrafficSum();
  for (const part of parts) sum.add(part);
  return sum.report(type, name);
}

/** One report for each type, name and version. */
export function combineTraffic(reports: readonly TrafficReport[]): TrafficReport[] {
  const groups = grouped(reports, ({ type, name, version = '' }) => `${type} ${name.length} ${name}${version}`);
  return Array.from(groups.values(), (group) =>
    group.length === 1 ? group[0] : sumTraffic(group[0].type, group[0].name, group),
  );
}

function isError([outcome, count]: [Outcome, number]): boolean {
  return count > 0 && ERRORS.includes(outcome);
}

function addTo<Key>(sums: Map<Key, number>, counted: Counted<Key>): void {
  for (const pair of counted) if (pair[1] > 0) sums.set(pair[0], (sums.get(pair[0]) ?? 0) + pair[1]);
}

function mostOf(counts: ReadonlyMap<string, number> | undefined): Counted<string> {
  if (!counts) return [];
  const most = [...counts].sort(([, a], [, b]) => b - a).slice(0, MAX_ITEMS);
  return most.map(([name, count]) => [name.slice(0, MAX_TEXT), count]);
}

function longestOf(troubles: ReadonlyMap<string, Trouble> | undefined): Trouble[] {
  if (!troubles) return [];
  const longest = [...troubles.values()].sort((a, b) => b.forMs - a.forMs).slice(0, MAX_ITEMS);
  return longest.map((trouble) => ({ ...trouble, id: trouble.id.slice(0, MAX_TEXT) }));
}
