export const TRAFFIC_WINDOW_MS = 10_000;
/**
 * What a program answers, what it gets from one service that it calls, what its tries get from one version of a service
 * that has several, and what a gateway answers on one route.
 */
export const TRAFFIC_TYPES = ['RollcallServed', 'RollcallCalls', 'RollcallTries', 'RollcallRoute'] as const;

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
export const TROUBLES = ['unreachable', 'cut', 'errors', 'stalled', 'waiting'] as const;

/** Calls that the service has no count of. */
export const WITHOUT_REPLY: readonly Outcome[] = [
  'timeout',
  'unanswered',
  'noReply',
  'noInstance',
  'circuitOpen',
  'shed',
];
export const ERRORS: readonly Outcome[] = ['5xx', 'failed', ...WITHOUT_REPLY];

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
  /** The time since the last error. Absent if there was none, or if that is not known. */
  calmMs?: number;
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
  /** Of calls: their rule goes by the request, as a hash does, and so cannot keep to weights. */
  ignoresWeights?: true;
  /** Of tries. It is empty for instances that state none. */
  version?: string;
  /** Of tries: the first tries that chance alone sent to this version, by which versions can fairly be compared. */
  drawn?: { tries: number; failures: number };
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
  return bucket === undefined ? undefined : latencyOfBucket(bucket);
}

export function latencyOfBucket(bucket: number): number {
  return Number((LEAST_MS * Math.exp(bucket * GROWTH)).toPrecision(2));
}

export function totalOf(counted: Counted<unknown>): number {
  return counted.reduce((sum, [, count]) => sum + count, 0);
}
