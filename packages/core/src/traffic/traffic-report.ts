import { grouped } from '../collections/grouped';
import { isObject } from '../collections/is-object';

/** A reader of `hystrix.stream` that sends this gets traffic reports too. Java's readers would not know them. */
export const TRAFFIC_HEADER = 'x-rollcall-traffic';
export const TRAFFIC_WINDOW_MS = 10_000;
/** What a program answers, what it gets from one service that it calls, and what a gateway answers on one route. */
const TRAFFIC_TYPES = ['RollcallServed', 'RollcallCalls', 'RollcallRoute'] as const;

/**
 * How a call has ended. A reply below 200 counts as `2xx`. A call whose caller left first is `abandoned`, or `unanswered` if
 * its instance had by then been silent for a second.
 */
export const OUTCOMES = [
  '2xx',
  '3xx',
  '4xx',
  '5xx',
  'timeout',
  'unanswered',
  'noReply',
  'noInstance',
  'circuitOpen',
  'shed',
  'abandoned',
] as const;
/** Why a caller has set an instance aside or, for `waiting`, that its calls there are stuck. */
const TROUBLES = ['unreachable', 'cut', 'errors', 'stalled', 'waiting'] as const;

/** These keep a report within the 16 KB of a message. */
const MAX_ITEMS = 15;
const MAX_TEXT = 256;
export const LATENCY_BUCKETS = 72;
const LEAST_MS = 0.25;
const GROWTH = Math.log(1.25);

export type CallOutcome = (typeof OUTCOMES)[number];
/** A Hystrix command tells only whether a call has `succeeded` or `failed`. */
export type Outcome = CallOutcome | 'succeeded' | 'failed';
export type Counted<Key> = [Key, number][];

export interface Trouble {
  id: string;
  reason: (typeof TROUBLES)[number];
  forMs: number;
}

/** The last ten seconds of some calls. Reports from any number of processes add up to one of the same shape. */
export interface TrafficReport {
  type: (typeof TRAFFIC_TYPES)[number];
  name: string;
  perSecond: number;
  outcomes: Counted<Outcome>;
  /** By bucket. */
  latency: Counted<number>;
  /** Tries beyond the first. */
  retries: number;
  /** Failed tries, by instance. */
  failures: Counted<string>;
  /** 5xx replies that a circuit took for successes, by circuit. */
  uncounted: Counted<string>;
  /** Calls that may wait at once; 0 while there is no limit. */
  limit: number;
  troubles: Trouble[];
  /** Of a route. */
  target?: string;
  matches?: string;
}

export function outcomeOfStatus(status: number): CallOutcome {
  return status < 300 ? '2xx' : status < 400 ? '3xx' : status < 500 ? '4xx' : '5xx';
}

export function latencyBucketOf(ms: number): number {
  return ms <= LEAST_MS ? 0 : Math.min(LATENCY_BUCKETS - 1, Math.round(Math.log(ms / LEAST_MS) / GROWTH));
}

/** To within 12%. Undefined if nothing was timed. */
export function latencyAt({ latency }: TrafficReport, share: number): number | undefined {
  let rank = share * totalOf(latency);
  const [bucket] = latency.toSorted(([a], [b]) => a - b).find(([, count]) => (rank -= count) < 1e-6) ?? [];
  return bucket === undefined ? undefined : Number((LEAST_MS * Math.exp(bucket * GROWTH)).toPrecision(2));
}

export function totalOf(counted: Counted<unknown>): number {
  return counted.reduce((sum, [, count]) => sum + count, 0);
}

/** The sum of any number of reports, or of parts of them. */
export function sumTraffic(
  type: TrafficReport['type'],
  name: string,
  parts: readonly Partial<TrafficReport>[],
): TrafficReport {
  const sum = (field: 'perSecond' | 'retries' | 'limit'): number =>
    parts.reduce((total, part) => total + (part[field] ?? 0), 0);
  const longest = new Map<string, Trouble>();
  for (const trouble of parts.flatMap(({ troubles = [] }) => troubles).sort((a, b) => b.forMs - a.forMs))
    if (!longest.has(trouble.id)) longest.set(trouble.id, { ...trouble, id: trouble.id.slice(0, MAX_TEXT) });
  const named = (field: 'failures' | 'uncounted'): Counted<string> =>
    addUp(parts.flatMap((part) => part[field] ?? []).map(([key, count]) => [key.slice(0, MAX_TEXT), count]))
      .sort(([, a], [, b]) => b - a)
      .slice(0, MAX_ITEMS);
  const { target, matches } = parts.find((part) => part.target !== undefined) ?? {};
  return {
    type,
    name: name.slice(0, MAX_TEXT),
    perSecond: sum('perSecond'),
    outcomes: addUp(parts.flatMap(({ outcomes = [] }) => outcomes)),
    latency: addUp(parts.flatMap(({ latency = [] }) => latency)),
    retries: sum('retries'),
    failures: named('failures'),
    uncounted: named('uncounted'),
    limit: sum('limit'),
    troubles: [...longest.values()].slice(0, MAX_ITEMS),
    target: target?.slice(0, MAX_TEXT),
    matches: matches?.slice(0, MAX_TEXT),
  };
}

/** One report for each type and name. */
export function combineTraffic(reports: readonly TrafficReport[]): TrafficReport[] {
  const groups = grouped(reports, ({ type, name }) => `${type} ${name}`);
  return Array.from(groups.values(), (group) => sumTraffic(group[0].type, group[0].name, group));
}

function addUp<Key>(counted: Counted<Key>): Counted<Key> {
  const sums = new Map<Key, number>();
  for (const [key, count] of counted) if (count > 0) sums.set(key, (sums.get(key) ?? 0) + count);
  return [...sums];
}

/** Whatever an instance has sent, with all that does not fit the shape left out. */
export function readTraffic(message: Record<string, unknown>): TrafficReport | undefined {
  const type = TRAFFIC_TYPES.find((each) => each === message.type);
  if (!type || !isText(message.name)) return undefined;
  const part: Partial<TrafficReport> = {
    perSecond: amountOf(message.perSecond),
    outcomes: countedIn(message.outcomes, (key): key is Outcome => OUTCOMES.some((each) => each === key)),
    latency: countedIn(message.latency, (key): key is number => Number.isInteger(key) && isBucket(key as number)),
    retries: amountOf(message.retries),
    failures: countedIn(message.failures, isText),
    uncounted: countedIn(message.uncounted, isText),
    limit: amountOf(message.limit),
    troubles: itemsOf(message.troubles).flatMap((item) => {
      const { id, reason, forMs } = isObject(item) ? item : ({} as Record<string, unknown>);
      const known = TROUBLES.find((each) => each === reason);
      return isText(id) && known ? { id, reason: known, forMs: amountOf(forMs) } : [];
    }),
    target: isText(message.target) ? message.target : undefined,
    matches: isText(message.matches) ? message.matches : undefined,
  };
  return sumTraffic(type, message.name, [part]);
}

export function amountOf(value: unknown): number {
  return typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : 0;
}

function isBucket(index: number): boolean {
  return index >= 0 && index < LATENCY_BUCKETS;
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function countedIn<Key>(value: unknown, isKey: (key: unknown) => key is Key): Counted<Key> {
  return itemsOf(value)
    .map(itemsOf)
    .flatMap(([key, count]): Counted<Key> => (isKey(key) ? [[key, amountOf(count)]] : []));
}
