import { Alarms, type TrafficBook, type TrafficMeter, trafficOf, type TrafficWitness } from '@rollcall/core/internal';
import type { Flight } from '../health/flight';
import { ServerPool } from '../health/server-pool';
import { StallWatch } from '../health/stall-watch';
import { troublesIn } from '../health/troubles';
import { ConcurrencyLimit } from '../limit/concurrency-limit';
import { ListKeeper } from '../list-keeper';
import { Notices } from '../notices';
import type { ResolvedOptions } from '../options';
import { Chooser } from './chooser';
import { HedgeDelay } from './hedge-delay';
import { RetryBudget } from './retry-budget';

const REVIEWS_PER_WAIT = 5;
/** Tries with no deadline may wait for ever, and after this long a review can learn nothing new of them. */
const LONGEST_WATCH_MS = 60_000;
/** A try that answers this many times sooner shows that the request itself was not the slow part. */
const OUTRUN_FACTOR = 4;

/** What the calls to one service share: the policies, which are pure, and the two timers that drive them. */
export class Service implements TrafficWitness {
  readonly notices: Notices;
  readonly pool: ServerPool;
  readonly list: ListKeeper;
  readonly chooser: Chooser;
  readonly budget: RetryBudget;
  readonly limit: ConcurrencyLimit | undefined;
  readonly hedgeDelay: HedgeDelay | undefined;
  readonly alarms: Alarms;
  readonly #traffic: TrafficBook;
  readonly #stallWatch: StallWatch;
  /** Infinity if stalls are not looked for. */
  readonly #lateMs: number;
  #reviewAtMs: number | undefined;

  constructor(readonly options: ResolvedOptions) {
    const { name, logger, metrics, concurrency, hedge, stall } = options;
    this.notices = new Notices(name, logger, metrics);
    this.pool = new ServerPool(options, this.notices);
    this.list = new ListKeeper(options, this.pool);
    this.chooser = new Chooser(options, this.pool);
    this.budget = new RetryBudget(options.retryBudget);
    this.limit = concurrency ? new ConcurrencyLimit(concurrency, this.notices) : undefined;
    this.hedgeDelay = hedge ? new HedgeDelay(hedge, this.pool.lateness.recent) : undefined;
    this.alarms = new Alarms(options.clock);
    this.#lateMs = stall ? stall.afterMs : Infinity;
    this.#stallWatch = new StallWatch(this.pool, this.#lateMs);
    this.#traffic = trafficOf(options.serverList);
    this.#traffic.hear(this);
  }

  /** Whether any request could be sent to a second instance while the first has it. */
  get mayDouble(): boolean {
    return this.hedgeDelay !== undefined || this.#lateMs !== Infinity;
  }

  nowMs(): number {
    return this.options.clock.monotonicMs();
  }

  meter(nowMs: number): TrafficMeter {
    return this.#traffic.calls.of(this.options.name, nowMs);
  }

  testify(): ReturnType<TrafficWitness['testify']> {
    const nowMs = this.nowMs();
    const [limit, troubles] = [this.limit?.valueAt(nowMs) ?? 0, troublesIn(this.pool, nowMs)];
    return limit > 0 || troubles.length > 0 ? { name: this.options.name, limit, troubles } : undefined;
  }

  begin(flight: Flight): void {
    this.pool.begin(flight);
    if (this.#reviewAtMs === undefined) this.#planReview(flight.startMs);
  }

  /** A try was ended from our side while it waited. `winnerMs` is how long the try took that has overtaken it. */
  abandon(flight: Flight, hasTimedOut: boolean, winnerMs: number | undefined, nowMs: number): void {
    const waitedMs = Math.max(0, nowMs - flight.sinceMs);
    if (hasTimedOut) this.pool.failed(flight, 'unreachable', waitedMs, nowMs);
    else this.pool.givenUp(flight, waitedMs, nowMs);
    const isOvertaken = winnerMs !== undefined && waitedMs > winnerMs;
    // A second try that loses to the first has waited no longer than the request is now known to take.
    const isEvidence = winnerMs === undefined ? hasTimedOut || waitedMs >= this.#lateMs : isOvertaken;
    if (!isEvidence) return;
    const isOutrun = isOvertaken && waitedMs > OUTRUN_FACTOR * winnerMs;
    this.pool.lateness.observe(flight, waitedMs, isOutrun ? 'outrun' : 'given-up', nowMs);
    if (winnerMs === undefined) this.limit?.abandoned(waitedMs, nowMs);
  }

  #planReview(nowMs: number): void {
    const { oldest, newest } = this.pool.flights;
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
