/** How fast the peak-EWMA estimate forgets: Finagle's default. */
const DECAY_MS = 10_000;
/** A failure weighs this many times a reply, and a run of them up to the square of it. */
const FAILURE_WEIGHT = 10;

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
  readonly trippedUntilMs: number;
  readonly ejectedUntilMs: number;
  /** The peak-EWMA estimate of its latency; undefined before the first reply. */
  latencyMs(nowMs: number): number | undefined;
}

export class ServerRecord implements ServerStats {
  activeRequests = 0;
  finishedRequests = 0;
  meanResponseMs = 0;
  successiveConnectionFailures = 0;
  successiveServerErrors = 0;
  /** Since it last answered well. */
  ejections = 0;
  isAlive = true;
  wasPinged = false;
  trippedUntilMs = -Infinity;
  ejectedUntilMs = -Infinity;
  #latencyMs: number | undefined;
  #latencyAtMs = 0;

  /** `zoneLoad` is shared by the servers of one zone, so that a zone's load is known without adding them up. */
  constructor(
    readonly joinedAtMs: number,
    readonly zoneLoad: { activeRequests: number },
  ) {}

  /** It decays while nothing is heard, so a server that was shunned is tried again in the end. */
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
