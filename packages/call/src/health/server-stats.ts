/** How fast the peak-EWMA estimate forgets: Finagle's default. */
const DECAY_MS = 10_000;
/** A failure weighs this many times a reply, and a run of them up to the square of it. */
const FAILURE_WEIGHT = 10;
/** For this long after it has come back, less evidence sets an instance aside again, and for a longer time. */
const PROBATION_MS = 60_000;

/** What a balancer knows of one server. Times are on its monotonic clock. */
export interface ServerStats {
  readonly activeRequests: number;
  readonly finishedRequests: number;
  /** Over its whole life, failures included; 0 before the first. */
  readonly meanResponseMs: number;
  readonly successiveConnectionFailures: number;
  /** -Infinity for the servers that the balancer started with. */
  readonly joinedAtMs: number;
  /** By the last ping. */
  readonly isAlive: boolean;
  /** When it may have a trial, if it is set aside as unreachable, stalled or for cutting replies. */
  readonly trippedUntilMs: number;
  /** The same, if it is set aside for 5xx replies. */
  readonly ejectedUntilMs: number;
  /** The peak-EWMA estimate of its latency; undefined before the first reply. */
  latencyMs(nowMs: number): number | undefined;
}

export type AsideReason = 'unreachable' | 'cut' | 'errors' | 'stalled';

export type ServerState =
  | { readonly kind: 'healthy' }
  | {
      readonly kind: 'aside';
      readonly reason: AsideReason;
      /** When it was first set aside. A failed trial does not change this. */
      readonly sinceMs: number;
      /** From then on it may have a trial. */
      readonly untilMs: number;
      /** Only a try with a higher order can readmit it. */
      readonly afterOrder: number;
      readonly trial: { readonly startMs: number } | undefined;
    }
  /** It has passed its trial, and its share is rising. */
  | { readonly kind: 'returning'; readonly untilMs: number };

export const HEALTHY: ServerState = { kind: 'healthy' };

export class ServerRecord implements ServerStats {
  activeRequests = 0;
  finishedRequests = 0;
  meanResponseMs = 0;
  successiveConnectionFailures = 0;
  /** Those of them that never connected. */
  successiveRefusals = 0;
  connectionFailedAtMs = -Infinity;
  successiveServerErrors = 0;
  /** Its tries that were sent, that had the head of a good reply, and that had any reply or failed. */
  readonly counts = { sent: 0, answered: 0, settled: 0 };
  state = HEALTHY;
  /** The times that it has been set aside since it last got through its probation. */
  timesSetAside = 0;
  readmittedAtMs = -Infinity;
  /** Before then, a lack of siblings to compare with starts no test. */
  nextTestAtMs = -Infinity;
  isSuspect = false;
  isAlive = true;
  /** Its own weight is 0, as a laptop's is. It can take no sibling's calls, and its tries are no yardstick for theirs. */
  isGuest = false;
  wasPinged = false;
  repliedAtMs = -Infinity;
  /** The latest try that it has answered in good time. */
  promptOrder = 0;
  /** Its latest stuck try whose rescue was answered promptly. 0 once it has itself answered a later one. */
  outrunOrder = 0;
  /** Its tries that have lost to a rescue since its last good reply. */
  rescuesInRow = 0;
  #latencyMs: number | undefined;
  #latencyAtMs = 0;

  /** `zoneLoad` is shared by the servers of one zone, so that a zone's load is known without adding them up. */
  constructor(
    readonly id: string,
    readonly joinedAtMs: number,
    readonly zoneLoad: { activeRequests: number },
  ) {}

  get isAside(): boolean {
    return this.state.kind === 'aside';
  }

  get asideFor(): AsideReason | undefined {
    return this.state.kind === 'aside' ? this.state.reason : undefined;
  }

  get trippedUntilMs(): number {
    return this.state.kind === 'aside' && this.state.reason !== 'errors' ? this.state.untilMs : -Infinity;
  }

  get ejectedUntilMs(): number {
    return this.state.kind === 'aside' && this.state.reason === 'errors' ? this.state.untilMs : -Infinity;
  }

  isOnProbation(nowMs: number): boolean {
    return nowMs - this.readmittedAtMs < PROBATION_MS;
  }

  /** It decays while no reply comes, so a server that has been avoided is tried again in the end. */
  latencyMs(nowMs: number): number | undefined {
    return this.#latencyMs === undefined ? undefined : this.#latencyMs * this.#weightAt(nowMs);
  }

  observeReply(elapsedMs: number, nowMs: number): void {
    const decayedMs = this.latencyMs(nowMs) ?? 0;
    // It rises to a peak at once, and falls slowly.
    this.#observe(
      elapsedMs,
      elapsedMs > decayedMs ? elapsedMs : decayedMs + elapsedMs * (1 - this.#weightAt(nowMs)),
      nowMs,
    );
  }

  /** Timed as it is, an instant failure would make the server look the fastest, and a timeout merely slow. */
  observeFailure(elapsedMs: number, typicalMs: number, nowMs: number): void {
    const baseMs = Math.max(elapsedMs, typicalMs);
    const beforeMs = this.latencyMs(nowMs) ?? 0;
    const penaltyMs = FAILURE_WEIGHT * Math.min(Math.max(baseMs, beforeMs), FAILURE_WEIGHT * baseMs);
    this.#observe(elapsedMs, Math.max(penaltyMs, beforeMs), nowMs);
  }

  #observe(elapsedMs: number, latencyMs: number, nowMs: number): void {
    this.meanResponseMs += (elapsedMs - this.meanResponseMs) / ++this.finishedRequests;
    this.#latencyMs = latencyMs;
    this.#latencyAtMs = nowMs;
  }

  #weightAt(nowMs: number): number {
    return Math.exp((this.#latencyAtMs - nowMs) / DECAY_MS);
  }
}
