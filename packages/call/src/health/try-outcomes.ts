import type { EngineOptions } from '../options';
import type { Monitor } from './monitor';
import type { ServerPool } from './server-pool';
import type { AsideReason } from './server-stats';
import type { TrackedTry } from './waiting-tries';
import type { Waits } from './waits';

/** Tries in a row that never connected. No request can be the cause of that, so it needs no comparison. */
const REFUSALS = 3;

export type Failure = 'refused' | 'broken' | 'timeout' | 'cut';

/** Turns what happens to each try into its instance's figures, the verdict of a trial, or evidence for the monitor. */
export class TryOutcomes {
  readonly #options: Pick<EngineOptions, 'trip' | 'ejection'>;
  readonly #pool: ServerPool;
  readonly #monitor: Monitor;

  constructor(options: Pick<EngineOptions, 'trip' | 'ejection'>, pool: ServerPool) {
    this.#options = options;
    this.#pool = pool;
    this.#monitor = pool.monitor;
  }

  begin(theTry: TrackedTry): void {
    const { record, startMs } = theTry;
    record.activeRequests++;
    record.zoneLoad.activeRequests++;
    theTry.order = ++this.#pool.lastOrder;
    this.#monitor.heads.begin(theTry, startMs);
    const { state } = record;
    if (state.kind === 'aside' && !state.trial && startMs >= state.untilMs)
      this.#pool.setState(record, { ...state, trial: theTry });
  }

  /** The head of a reply has come. Unless it is a 5xx, it counts as a success only when the reply ends. */
  replied(theTry: TrackedTry, status: number, elapsedMs: number, nowMs: number): void {
    const { record } = theTry;
    this.#endWait(theTry, status < 500 ? elapsedMs : undefined, nowMs);
    record.repliedAtMs = nowMs;
    if (status < 500) {
      record.observeReply(elapsedMs, nowMs);
      this.#pool.stats.observeGoodReply(elapsedMs);
      record.successiveServerErrors = 0;
      this.#failTrialIfSlow(theTry, this.#monitor.heads, elapsedMs, nowMs);
      this.#monitor.answered(theTry, elapsedMs, nowMs);
      return;
    }
    record.observeFailure(elapsedMs, this.#pool.stats.typicalLatencyMs, nowMs);
    if (record.asideFor === 'errors') this.#failTrial(theTry, 'errors', nowMs);
    else this.#succeed(theTry, nowMs);
    const { ejection } = this.#options;
    const isInRow = ++record.successiveServerErrors >= (ejection ? (ejection.failures ?? Infinity) : Infinity);
    if (isInRow && this.#pool.maySetAside(record, 'errors', nowMs)) this.#pool.setAside(record, 'errors', nowMs);
    else this.#monitor.failed(theTry, 'errors', false, nowMs);
  }

  /** A reply below 500 has ended as it should, or its caller has had enough of it. */
  completed(theTry: TrackedTry, nowMs: number): void {
    const elapsedMs = nowMs - theTry.sinceMs;
    this.#monitor.bodies.end(theTry, elapsedMs, nowMs);
    this.#failTrialIfSlow(theTry, this.#monitor.bodies, elapsedMs, nowMs);
    this.#succeed(theTry, nowMs);
  }

  /** A reply below 500 has broken off. */
  cut(theTry: TrackedTry, nowMs: number): void {
    this.#monitor.bodies.end(theTry, undefined, nowMs);
    this.#countFailure(theTry, 'cut-after-head', nowMs);
  }

  /** There was no connection, or it broke or timed out before the caller had any of a reply. */
  failed(theTry: TrackedTry, failure: Failure, elapsedMs: number, nowMs: number): void {
    this.#endWait(theTry, failure === 'timeout' ? elapsedMs : undefined, nowMs);
    theTry.record.observeFailure(elapsedMs, this.#pool.stats.typicalLatencyMs, nowMs);
    this.#countFailure(theTry, failure, nowMs);
  }

  /** A try has ended without a reply, and without a failure of the instance. It matters only if its wait was long. */
  givenUp(theTry: TrackedTry, elapsedMs: number | undefined, nowMs: number): void {
    this.#endWait(theTry, elapsedMs, nowMs);
    if (theTry.record.isAside && this.#monitor.heads.isUnusual(theTry.record, elapsedMs ?? 0, nowMs))
      this.#failTrial(theTry, 'stalled', nowMs);
    this.#endTrial(theTry);
  }

  #endWait(theTry: TrackedTry, waitedMs: number | undefined, nowMs: number): void {
    const { record } = theTry;
    this.#monitor.heads.end(theTry, waitedMs, nowMs);
    record.activeRequests--;
    record.zoneLoad.activeRequests--;
  }

  #succeed(theTry: TrackedTry, nowMs: number): void {
    const { record } = theTry;
    const { state } = record;
    record.successiveConnectionFailures = record.successiveRefusals = 0;
    if (state.kind === 'aside' && (state.trial === theTry || theTry.order > state.afterOrder))
      this.#pool.readmit(record, nowMs);
  }

  #countFailure(theTry: TrackedTry, failure: Failure | 'cut-after-head', nowMs: number): void {
    const { trip } = this.#options;
    const { record } = theTry;
    const reason = failure === 'cut' || failure === 'cut-after-head' ? 'cut' : 'unreachable';
    record.successiveConnectionFailures++;
    record.connectionFailedAtMs = nowMs;
    if (failure === 'refused') record.successiveRefusals++;
    const limit = trip ? trip.failures : Infinity;
    const isInRow =
      limit === undefined ? record.successiveRefusals >= REFUSALS : record.successiveConnectionFailures >= limit;
    if (record.isAside) this.#failTrial(theTry, reason, nowMs);
    else if (isInRow && this.#pool.hasSibling(record)) this.#pool.setAside(record, reason, nowMs);
    else this.#monitor.failed(theTry, reason, failure === 'cut-after-head', nowMs);
  }

  #failTrialIfSlow(theTry: TrackedTry, waits: Waits, waitedMs: number, nowMs: number): void {
    if (theTry.record.asideFor === 'stalled' && waits.isUnusual(theTry.record, waitedMs, nowMs))
      this.#failTrial(theTry, 'stalled', nowMs);
  }

  #failTrial(theTry: TrackedTry, reason: AsideReason, nowMs: number): void {
    const { state } = theTry.record;
    if (state.kind !== 'aside') return;
    if (state.trial === theTry)
      this.#pool.setAside(theTry.record, this.#pool.asideMsFor(reason, 0) > 0 ? reason : state.reason, nowMs);
    // It was used as a last resort. Its time aside is not made longer, but the end of this reply must not readmit it.
    else if (theTry.order > state.afterOrder) theTry.record.state = { ...state, afterOrder: theTry.order };
  }

  /** Lets another try be the trial, if this one was and proved nothing. */
  #endTrial(theTry: TrackedTry): void {
    const { state } = theTry.record;
    if (state.kind === 'aside' && state.trial === theTry)
      this.#pool.setState(theTry.record, { ...state, trial: undefined });
  }
}
