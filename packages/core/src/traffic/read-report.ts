import { isObject } from '../collections/is-object';
import { RollcallError } from '../errors';
import { type CircuitReport, type InstanceReport, MAX_REPORT_ITEMS } from './instance-report';
import {
  type Counted,
  LATENCY_BUCKETS,
  type Outcome,
  OUTCOMES,
  TRAFFIC_TYPES,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
  TROUBLES,
} from './traffic-report';
import { MAX_TEXT, sumTraffic } from './traffic-sum';

/**
 * Whatever an instance has sent, with all that does not fit the shape left out, as a later release may send more.
 * Throws `INVALID_DOCUMENT` if it is no report at all.
 */
export function readReport(text: string): InstanceReport {
  const { traffic, circuits, reload } = objectIn(text);
  if (!Array.isArray(traffic)) throw new RollcallError('INVALID_DOCUMENT', 'A report must have the list traffic.');
  return {
    traffic: readEach(traffic, readTraffic),
    circuits: readEach(circuits, readCircuit),
    reload: isObject(reload)
      ? { id: amountOf(reload.id), agoMs: amountOf(reload.agoMs), isRefused: reload.isRefused === true }
      : undefined,
  };
}

export function amountOf(value: unknown): number {
  return typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : 0;
}

function objectIn(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : {};
  } catch (cause) {
    throw new RollcallError('INVALID_DOCUMENT', 'A report must be JSON.', { cause });
  }
}

function readTraffic(fields: Record<string, unknown>): TrafficReport | undefined {
  const type = TRAFFIC_TYPES.find((each) => each === fields.type);
  if (!type || !isText(fields.name)) return undefined;
  const part: Partial<TrafficReport> = {
    perSecond: amountOf(fields.perSecond),
    outcomes: countedIn(fields.outcomes, isOutcome),
    calmMs: amountOf(fields.calmMs),
    latency: countedIn(fields.latency, isBucket),
    retries: amountOf(fields.retries),
    failures: countedIn(fields.failures, isText),
    uncounted: countedIn(fields.uncounted, isText),
    limit: amountOf(fields.limit),
    troubles: readEach(fields.troubles, ({ id, reason, forMs }) => {
      const known = TROUBLES.find((each) => each === reason);
      return isText(id) && known ? { id, reason: known, forMs: amountOf(forMs) } : undefined;
    }),
    ignoresWeights: fields.ignoresWeights === true || undefined,
    version: isText(fields.version) ? fields.version : undefined,
    drawn: isObject(fields.drawn)
      ? { tries: amountOf(fields.drawn.tries), failures: amountOf(fields.drawn.failures) }
      : undefined,
    target: isText(fields.target) ? fields.target : undefined,
    matches: isText(fields.matches) ? fields.matches : undefined,
  };
  return sumTraffic(type, fields.name, [part]);
}

function readCircuit(fields: Record<string, unknown>): CircuitReport | undefined {
  if (!isText(fields.name)) return undefined;
  return {
    name: fields.name.slice(0, MAX_TEXT),
    group: isText(fields.group) ? fields.group.slice(0, MAX_TEXT) : undefined,
    isOpen: fields.isOpen === true,
    windowMs: amountOf(fields.windowMs) || TRAFFIC_WINDOW_MS,
    perSecond: amountOf(fields.perSecond),
    tried: amountOf(fields.tried),
    errors: amountOf(fields.errors),
    success: amountOf(fields.success),
    failure: amountOf(fields.failure),
    timeout: amountOf(fields.timeout),
    rejected: amountOf(fields.rejected),
    shortCircuited: amountOf(fields.shortCircuited),
    meanMs: amountOf(fields.meanMs),
    p99Ms: amountOf(fields.p99Ms),
  };
}

function readEach<Item>(list: unknown, read: (fields: Record<string, unknown>) => Item | undefined): Item[] {
  if (!Array.isArray(list)) return [];
  const items = list.slice(0, MAX_REPORT_ITEMS).map((each) => (isObject(each) ? read(each) : undefined));
  return items.filter((item) => item !== undefined);
}

function countedIn<Key>(list: unknown, isKey: (key: unknown) => key is Key): Counted<Key> {
  const isCount = (pair: unknown): pair is [Key, number] =>
    Array.isArray(pair) && isKey(pair[0]) && amountOf(pair[1]) > 0;
  return Array.isArray(list) ? list.filter(isCount) : [];
}

function isOutcome(key: unknown): key is Outcome {
  return (OUTCOMES as readonly unknown[]).includes(key);
}

function isBucket(key: unknown): key is number {
  return typeof key === 'number' && Number.isInteger(key) && key >= 0 && key < LATENCY_BUCKETS;
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}
