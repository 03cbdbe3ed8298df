import { versionOf } from '@rollcall/core/model';
import { Alarms } from '@rollcall/core/time';
import type { TrafficMeter, TroubleSource } from '@rollcall/core/traffic';
import { Chooser } from './chooser';
import type { Exchange, Safety } from './exchange';
import type { TrackedTry } from './health/waiting-tries';
import { ServerPool } from './health/server-pool';
import { troublesIn } from './health/troubles';
import { TryOutcomes } from './health/try-outcomes';
import { HedgeDelay } from './hedge-delay';
import { ConcurrencyLimit } from './limit/concurrency-limit';
import { Notices } from './notices';
import { type EngineOptions, type RetryPolicy, retryPolicyOf } from './options';
import { RetryBudget } from './retry-budget';
import type { RequestHints } from './rule';
import type { Server } from './server';

const REVIEW_MS = 50;
/** If a review is this late, it is this process that has been held up. */
const HELD_UP_MS = 50;
/** Tries with no deadline may wait for ever, and after this long a review can learn nothing new of them. */
const LONGEST_WATCH_MS = 60_000;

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
  readonly outcomes: TryOutcomes;
  readonly list: List;
  readonly chooser: Chooser;
  readonly budget: RetryBudget;
  readonly limit: ConcurrencyLimit | undefined;
  readonly hedgeDelay: HedgeDelay | undefined;
  readonly alarms: Alarms;
  readonly retry: RetryPolicy;
  /** Infinity while none is planned. */
  #reviewAtMs = Infinity;
  #reviewTimer: NodeJS.Timeout | undefined;
  #lastTryAtMs = -Infinity;

  constructor(
    readonly options: EngineOptions,
    listOf: (pool: ServerPool) => List,
  ) {
    const { name, logger, metrics, concurrency, hedge } = options;
    this.notices = new Notices(name, logger, metrics);
    this.pool = new ServerPool(options, this.notices);
    this.outcomes = new TryOutcomes(options, this.pool);
    this.list = listOf(this.pool);
    this.chooser = new Chooser(options, this.pool);
    this.budget = new RetryBudget(options.retryBudget);
    this.limit = concurrency ? new ConcurrencyLimit(concurrency, this.notices) : undefined;
    this.hedgeDelay = hedge ? new HedgeDelay(hedge, this.pool.monitor.heads.recent) : undefined;
    this.alarms = new Alarms(options.clock);
    this.retry = retryPolicyOf(options.retry);
    options.traffic.addSource(this);
  }

  /** Whether any request could be sent to a second instance while the first has it. */
  get mayDouble(): boolean {
    return this.hedgeDelay !== undefined || this.options.stall !== false;
  }

  /** Whoever first reads the clock after a pause of this process finds it, before any deadline is taken to have passed. */
  nowMs(): number {
    const nowMs = this.options.clock.monotonicMs();
    if (nowMs - this.#reviewAtMs >= HELD_UP_MS) this.#discountHoldUp(nowMs);
    return nowMs;
  }

  choose(hints: RequestHints, safety: Safety, nowMs: number): Server | undefined {
    this.list.consult(nowMs);
    return this.chooser.choose(hints, safety, nowMs);
  }

  pinnedFor(exchange: Exchange<unknown>, nowMs: number): Server | undefined {
    if (!exchange.pinnedAmong) return undefined;
    this.list.consult(nowMs);
    this.pool.hasSessions = true;
    const server = exchange.pinnedAmong(this.pool.allowed);
    return server && this.chooser.keepsSession(server, exchange.hints, nowMs) ? server : undefined;
  }

  meter(nowMs: number): TrafficMeter {
    return this.options.traffic.calls.of(this.options.name, nowMs);
  }

  /** Undefined for a service with one version, whose calls' figures say it all. */
  versionMeter(server: Server, nowMs: number): TrafficMeter | undefined {
    const { name, traffic } = this.options;
    return this.pool.layouts.hasSeveralVersions ? traffic.tries.of(name, versionOf(server), nowMs) : undefined;
  }

  report(): ReturnType<TroubleSource['report']> {
    const nowMs = this.nowMs();
    const [limit, troubles] = [this.limit?.valueAt(nowMs) ?? 0, troublesIn(this.pool, nowMs)];
    const { name, traffic } = this.options;
    // A service that is no longer called must drop out of the reports.
    const ignoresWeights = (this.pool.layouts.ignoresWeights && traffic.calls.has(name)) || undefined;
    return limit > 0 || troubles.length > 0 || ignoresWeights ? { name, limit, troubles, ignoresWeights } : undefined;
  }

  begin(theTry: TrackedTry): void {
    this.outcomes.begin(theTry);
    this.#lastTryAtMs = theTry.startMs;
    if (this.#reviewAtMs > theTry.startMs + REVIEW_MS) this.#planReview(theTry.startMs);
  }

  /** The replies may be lying unread, so the time counts against no instance and no call. */
  #discountHoldUp(nowMs: number): void {
    const heldUpMs = nowMs - this.#reviewAtMs;
    // The timer may have been a test's fake one, which will never fire.
    this.#planReview(nowMs);
    const { heads, bodies } = this.pool.monitor;
    for (const { list } of [heads, bodies])
      for (const theTry of list) theTry.postpone(Math.min(heldUpMs, nowMs - theTry.listedAtMs));
    this.limit?.heldUp(heldUpMs);
  }

  #planReview(nowMs: number): void {
    this.#reviewAtMs = nowMs + REVIEW_MS;
    clearTimeout(this.#reviewTimer);
    this.#reviewTimer = setTimeout(this.#review, REVIEW_MS).unref();
  }

  readonly #review = (): void => {
    const { monitor } = this.pool;
    const nowMs = this.nowMs();
    monitor.review(this.limit?.isActive ?? false, nowMs);
    const isWaiting = monitor.hasWaitingTries && nowMs - this.#lastTryAtMs < LONGEST_WATCH_MS;
    if (isWaiting || monitor.hasSuspicions) this.#planReview(nowMs);
    else {
      clearTimeout(this.#reviewTimer);
      this.#reviewAtMs = Infinity;
    }
  };
}
