const MAX_SAMPLES = 64;
const LEAST_SAMPLES = 20;
const SAMPLES_PER_INSTANCE = 6;

/** What happened to a service's calls in one short stretch of time. */
export class Window {
  arrivals = 0;
  refusals = 0;
  replies = 0;
  /** Tries that timed out, or that their callers gave up. */
  abandoned = 0;
  #abandonedMs = 0;
  /** The quickest reply of each instance. A queue delays even that one, and a slow endpoint does not. */
  readonly #quickestMs = new Map<object, number>();
  readonly #samplesMs: number[] = [];

  constructor(readonly startMs: number) {}

  /** Infinity with no reply. It rises only when every instance has a queue. */
  get leastLatencyMs(): number {
    return [...this.#quickestMs.values()].reduce((least, ms) => Math.min(least, ms), Infinity);
  }

  /** Infinity with no reply. It follows the queues of all instances together. */
  get meanLeastLatencyMs(): number {
    const { size } = this.#quickestMs;
    return size > 0 ? [...this.#quickestMs.values()].reduce((sum, ms) => sum + ms) / size : Infinity;
  }

  /** 0 with no reply. */
  get slowestMs(): number {
    return Math.max(0, ...this.#samplesMs);
  }

  /** How long the tries that were given up had waited. */
  get patienceMs(): number {
    return this.#abandonedMs / this.abandoned;
  }

  /** The quickest of only a few replies says more of those requests than of the queue. */
  get isTelling(): boolean {
    return this.replies + this.abandoned >= Math.max(LEAST_SAMPLES, SAMPLES_PER_INSTANCE * this.#quickestMs.size);
  }

  /** A queue serves in order, so most of its replies are about as late as the quickest. Long polls end in any order. */
  isInOrder(leewayMs: number): boolean {
    const boundMs = 1.5 * this.leastLatencyMs + leewayMs;
    return 2 * this.#samplesMs.filter((ms) => ms <= boundMs).length > this.#samplesMs.length;
  }

  /** Callers are giving up in numbers, so the service is busy with work that nobody waits for. */
  get isWasteful(): boolean {
    return this.abandoned >= Math.max(3, this.replies / 4);
  }

  addAbandoned(waitedMs: number): void {
    this.abandoned++;
    this.#abandonedMs += waitedMs;
  }

  addReply(instance: object, latencyMs: number): void {
    if (this.replies++ < MAX_SAMPLES) this.#samplesMs.push(latencyMs);
    if (latencyMs < (this.#quickestMs.get(instance) ?? Infinity)) this.#quickestMs.set(instance, latencyMs);
  }
}
