import { Alarms } from '@rollcall/core/time';
import type { TrafficMeter, TroubleSource } from '@rollcall/core/traffic';
import { Chooser } from './chooser';
import type { Safety } from './exchange';
import type { TrackedTry } from './health/waiting-tries';
import { ServerPool } from './health/server-pool';
import { StallWatch } from './health/stall-watch';
import { troublesIn } from './health/troubles';
import { HedgeDelay } from './hedge-delay';
import { ConcurrencyLimit } from './limit/concurrency-limit';
import { Notices } from './notices';
import { type EngineOptions, type RetryPolicy, retryPolicyOf } from './options';
import { RetryBudget } from './retry-budget';
import type { RequestHints } from './rule';
import type { Server } from './server';

const REVIEWS_PER_WAIT = 5;
/** Tries with no deadline may wait for ever, and after this long a review can learn nothing new of them. */
const LONGEST_WATCH_MS = 60_000;
/** A try that answers this many times sooner shows that the request itself was not the slow part. */
const OUTRUN_FACTOR = 4;

/** Keeps the pool's servers current. */
export interface ServerSource {
  /** What a call must wait for, if there is no list yet. */
  prepare(): Promise<void> | undefined;
  /** Called before each choice. */
  consult(nowMs: number): void;
  /** Told of each try that could not connect. */
  noteRefusal(): void;
  /** The error for a call that no server can take. */
  noInstance(): Error;
}

/** What the calls to one service share: the policies, which are pure, and the two timers that drive them. */
export class CallEngine<List extends ServerSource = ServerSource> implements TroubleSource {
  readonly notices: Notices;
  readonly pool: ServerPool;
  readonly list: List;
  readonly chooser: Chooser;
  readonly budget: RetryBudget;
  readonly limit: ConcurrencyLimit | undefined;
  readonly hedgeDelay: HedgeDelay | undefined;
  readonly alarms: Alarms;
  readonly retry: RetryPolicy;
  readonly #stallWatch: StallWatch;
  /** Infinity if stalls are not looked for. */
  readonly #lateMs: number;
  #reviewAtMs: number | undefined;

  constructor(
    readonly options: EngineOptions,
    listOf: (pool: ServerPool) => List,
  ) {
    const { name, logger, metrics, concurrency, hedge, stall } = options;
    this.notices = new Notices(name, logger, metrics);
    this.pool = new ServerPool(options, this.notices);
    this.list = listOf(this.pool);
    this.chooser = new Chooser(options, this.pool);
    this.budget = new RetryBudget(options.retryBudget);
    this.limit = concurrency ? new ConcurrencyLimit(concurrency, this.notices) : undefined;
    this.hedgeDelay = hedge ? new HedgeDelay(hedge, this.pool.lateness.recent) : undefined;
    this.alarms = new Alarms(options.clock);
    this.#lateMs = stall ? stall.afterMs : Infinity;
    this.#stallWatch = new StallWatch(this.pool, this.#lateMs);
    this.retry = retryPolicyOf(options.retry);
    options.traffic.addSource(this);
  }

  /** Whether any request could be sent to a second instance while the first has it. */
  get mayDouble(): boolean {
    return this.hedgeDelay !== undefined || this.#lateMs !== Infinity;
  }

  nowMs(): number {
    return this.options.clock.monotonicMs();
  }

  choose(hints: RequestHints, safety: Safety, nowMs: number): Server | undefined {
    this.list.consult(nowMs);
    return this.chooser.choose(hints, safety, nowMs);
  }

  meter(nowMs: number): TrafficMeter {
    return this.options.traffic.calls.of(this.options.name, nowMs);
  }

  report(): ReturnType<TroubleSource['report']> {
    const nowMs = this.nowMs();
    const [limit, troubles] = [this.limit?.valueAt(nowMs) ?? 0, troublesIn(this.pool, nowMs)];
    return limit > 0 || troubles.length > 0 ? { name: this.options.name, limit, troubles } : undefined;
  }

  begin(theTry: TrackedTry): void {
    this.pool.begin(theTry);
    if (this.#reviewAtMs === undefined) this.#planReview(theTry.startMs);
  }

  /** A try was ended from our side while it waited. `winnerMs` is how long the try took that has overtaken it. */
  abandon(theTry: TrackedTry, hasTimedOut: boolean, winnerMs: number | undefined, nowMs: number): void {
    const waitedMs = Math.max(0, nowMs - theTry.sinceMs);
    if (hasTimedOut) this.pool.failed(theTry, 'unreachable', waitedMs, nowMs);
    else this.pool.givenUp(theTry, waitedMs, nowMs);
    const isOvertaken = winnerMs !== undefined && waitedMs > winnerMs;
    // A second try that loses to the first has waited no longer than the request is now known to take.
    const isEvidence = winnerMs === undefined ? hasTimedOut || waitedMs >= this.#lateMs : isOvertaken;
    if (!isEvidence) return;
    const isOutrun = isOvertaken && waitedMs > OUTRUN_FACTOR * winnerMs;
    this.pool.lateness.observe(theTry, waitedMs, isOutrun ? 'outrun' : 'given-up', nowMs);
    if (winnerMs === undefined) this.limit?.abandoned(waitedMs, nowMs);
  }

  #planReview(nowMs: number): void {
    const { oldest, newest } = this.pool.waitingTries;
    if (!oldest || !newest || this.#lateMs === Infinity) return;
    const { allowed, stats } = this.pool;
    // The instance that holds a try may have left the list, and then a single other one is enough.
    const hasSibling = allowed.length > 1 || allowed.some((server) => stats.of(server) !== oldest.record);
    if (!hasSibling || nowMs - newest.startMs > LONGEST_WATCH_MS) return;
    const waitMs = Math.ceil(Math.max(this.#lateMs / REVIEWS_PER_WAIT, oldest.startMs + this.#lateMs - nowMs));
    this.#reviewAtMs = nowMs + waitMs;
    setTimeout(this.#review, waitMs).unref();
  }

  readonly #review = (): void => {
    const nowMs = this.nowMs();
    // If this process was itself held up, the replies that look late may be lying unread.
    const wasHeldUp = nowMs - (this.#reviewAtMs ?? nowMs) > this.#lateMs;
    if (!wasHeldUp) this.#stallWatch.review(this.limit?.isActive ?? false, nowMs);
    this.#reviewAtMs = undefined;
    this.#planReview(nowMs);
  };
}
