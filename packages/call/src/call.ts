import type { Fallback } from '@rollcall/breaker';
import type { Admission, CallEnding, WaitingCall } from '@rollcall/breaker/gate';
import { timedOut } from '@rollcall/core/errors';
import { Alarm, type Sleeper } from '@rollcall/core/time';
import type { Fault, ReplyHead } from '@rollcall/wire/messages';
import { CallRecord, type CallSummary } from './call-record';
import type { TryKind } from './call-trace';
import type { CallEngine } from './engine';
import type { CallPolicy, Exchange } from './exchange';
import { endingOf, Overloaded } from './failures';
import { identityOf } from './health/balancer-stats';
import type { Fitness } from './health/waiting-tries';
import { isReachable, isWorking, mayHaveRestarted, takesConnections } from './health/tiers';
import type { SecondTry } from './notices';
import { maxTriesOf, mayDouble, waitBeforeRetry } from './repetition';
import type { Server } from './server';
import { Try, type TryOwner } from './try';

const SERVER_POLL_MS = 20;

/** A step that waits for its time: another look for a server, a retry after a back-off, or a hedge. */
interface Pending {
  readonly atMs: number;
  readonly run: (nowMs: number) => void;
}

/**
 * One call from start to end: its deadline, its tries, and whether its caller is still there. It asks the policies
 * plain questions, and they hold nothing of it. It has no timer and no signal of its own.
 */
export class Call<Reply> implements WaitingCall, Sleeper, TryOwner<Reply> {
  readonly timeoutMs: number;
  readonly #engine: CallEngine;
  readonly #policy: CallPolicy;
  readonly #exchange: Exchange<Reply>;
  readonly #alarm = new Alarm(this);
  #state: 'open' | 'answered' | 'over' = 'open';
  #admission: Admission | undefined;
  #record: CallRecord | undefined;
  #endsAtMs = Infinity;
  #pending: Pending | undefined;
  /** The latest try, and an earlier one that is still waiting beside it. */
  #current: Try<Reply> | undefined;
  #rival: Try<Reply> | undefined;
  #tries = 0;
  /** Tries that never connected. They do not count towards the limit on tries. */
  #unsent = 0;
  #tried: Set<string> | undefined;
  #pinned: Server | undefined;

  /** `timeoutMs` is Infinity for no deadline. */
  constructor(engine: CallEngine, policy: CallPolicy, exchange: Exchange<Reply>, timeoutMs: number) {
    this.#engine = engine;
    this.#policy = policy;
    this.#exchange = exchange;
    this.timeoutMs = timeoutMs;
  }

  get waitingCount(): number {
    return Number(this.#current?.isWaiting ?? false) + Number(this.#rival?.isWaiting ?? false);
  }

  get canBeRescued(): boolean {
    return this.#hasTriesLeft && !this.#pinned && mayDouble(this.#policy.retry, this.#exchange, 'safe');
  }

  /** Undefined until it has started. */
  get summary(): CallSummary | undefined {
    return this.#record?.summaryWith(this.#current?.server);
  }

  start(): void {
    const nowMs = this.#engine.nowMs();
    this.#endsAtMs = nowMs + this.timeoutMs;
    this.#record = new CallRecord(this.#engine, this.#policy.gate?.name, this.#exchange, nowMs);
    const admission = (this.#admission = this.#policy.gate?.enter(
      this,
      this.timeoutMs,
      nowMs,
      this.#exchange.callerId,
    ));
    if (admission?.state === 'refused') {
      // The places may be held by calls that wait for instances which have left.
      this.#step(() => {
        this.#engine.list.consult(nowMs);
      }, nowMs);
      this.#fail('shed', admission.error, nowMs);
    } else if (admission?.state === 'queued') this.#setAlarm(nowMs);
    else this.admitted(nowMs);
  }

  admitted(nowMs = this.#engine.nowMs()): void {
    const own = this.#exchange.prepare?.();
    const ready = own ? own.then(() => this.#engine.list.prepare()) : this.#engine.list.prepare();
    if (!ready) {
      this.#step(this.#begin, nowMs);
      return;
    }
    this.#setAlarm(nowMs);
    ready.then(
      () => {
        this.#step(this.#begin, this.#engine.nowMs());
      },
      (error: unknown) => {
        this.#failWith(error, this.#engine.nowMs());
      },
    );
  }

  /** Ends a call that has been answered, though its reply may still be streaming. False if it had already failed. */
  conclude(callEnding: CallEnding, error?: unknown): boolean {
    return this.#end(callEnding, error, this.#engine.nowMs());
  }

  /** For a call that has failed under a breaker: the answer of the first fallback that has one, or else its error. */
  async recover<Result>(
    error: unknown,
    fallbacks: readonly Fallback<Result>[] = [],
    signal?: AbortSignal,
  ): Promise<Result> {
    if (!this.#admission) throw error;
    return this.#admission.recover(fallbacks, signal);
  }

  /** The caller has gone, or wants no more of the reply. */
  abandon(reason: unknown): void {
    const nowMs = this.#engine.nowMs();
    if (this.#state === 'over') this.#current?.cancel(reason, nowMs);
    else
      this.#alarm.runInAsyncScope(() => {
        this.#fail('cancelled', reason, nowMs);
      });
  }

  wake(alarmMs: number): void {
    const nowMs = Math.max(alarmMs, this.#engine.nowMs());
    if (nowMs < this.#deadlineMs) this.#step(this.#runDue, nowMs);
    else this.#fail('timeout', timedOut(this.#policy.gate?.name ?? this.#engine.options.name, this.timeoutMs), nowMs);
  }

  /** The alarm is left to ring early, and is then set again. */
  postpone(theTry: Try<Reply>, ms: number): void {
    if (theTry === this.#current) this.#endsAtMs += ms;
  }

  /** A call that waits for an instance which has left must not keep others from those that have come. */
  orphan(): void {
    this.#admission?.vacate();
  }

  tryMoved(atMs: number): void {
    if (this.#policy.timing === 'last-byte') this.#endsAtMs = atMs + this.timeoutMs;
    this.#setAlarm(this.#engine.nowMs());
  }

  tryReplied(theTry: Try<Reply>, head: ReplyHead, reply: Reply, nowMs: number): void {
    const loser = theTry === this.#current ? this.#rival : this.#current;
    this.#current = theTry;
    this.#rival = this.#pending = undefined;
    loser?.cancel(undefined, nowMs, { kind: theTry.kind, tookMs: theTry.waitedMs(nowMs) });
    if (this.#retry(theTry, head, nowMs)) return;
    this.#state = 'answered';
    if (this.#record) this.#record.status = head.status;
    this.#exchange.answered(reply);
  }

  tryFailed(theTry: Try<Reply>, error: unknown, fault: Fault, nowMs: number): void {
    if (this.#rival) {
      if (theTry === this.#current) this.#current = this.#rival;
      this.#rival = undefined;
      this.#markTried(theTry.server);
      if (fault === 'unsent') this.#tries--;
    } else if (!this.#retry(theTry, fault, nowMs, error)) this.#failWith(error, nowMs, fault);
  }

  rescue(theTry: Try<Reply>, isFit: Fitness, nowMs: number): boolean {
    if (theTry !== this.#current || this.#rival) return false;
    const before = this.#tries;
    // The stall watch calls this from a timer, and the second try must run in the request's own async context.
    this.#alarm.runInAsyncScope(() => {
      this.#step(() => {
        this.#double('rescue', isFit, nowMs);
      }, nowMs);
    });
    return this.#tries > before;
  }

  get #hasTriesLeft(): boolean {
    return this.#tries - this.#unsent < maxTriesOf(this.#policy.retry);
  }

  get #deadlineMs(): number {
    return this.#policy.timing === 'caller' ? Infinity : this.#endsAtMs;
  }

  /** Rules, lists and transports may be the user's, and what they throw must fail this call alone. */
  #step(work: (this: this, nowMs: number) => void, nowMs: number): void {
    try {
      if (this.#state === 'open') work.call(this, nowMs);
    } catch (error) {
      this.#failWith(error, nowMs);
    }
    this.#setAlarm(nowMs);
  }

  #begin(nowMs: number): void {
    const { limit, pool, budget, options } = this.#engine;
    if (limit && !limit.admit(pool.monitor.heads.list.size, nowMs)) {
      this.#fail('shed', new Overloaded(options.name), nowMs);
      return;
    }
    budget.countCall(nowMs);
    this.#seek(nowMs + (options.rule.waitMs ?? 0), nowMs);
  }

  #seek(untilMs: number, nowMs: number): void {
    const { list, hedgeDelay } = this.#engine;
    const server = (this.#pinned = this.#engine.pinnedFor(this.#exchange, nowMs)) ?? this.#choose(nowMs);
    if (server) {
      if (hedgeDelay) this.#pending = { atMs: nowMs + hedgeDelay.ms, run: this.#double.bind(this, 'hedge', isWorking) };
      this.#send(server, 'first', nowMs);
    } else if (nowMs < untilMs) {
      this.#pending = { atMs: Math.min(untilMs, nowMs + SERVER_POLL_MS), run: this.#seek.bind(this, untilMs) };
    } else throw list.noInstance();
  }

  #choose(nowMs: number): Server | undefined {
    return this.#engine.choose(this.#exchange.hints, this.#exchange.safety, nowMs);
  }

  /** A server that this call has not tried, and that passes the test. */
  #another(last: Server, isFit: Fitness, nowMs: number, isRescue = false): Server | undefined {
    this.#engine.list.consult(nowMs);
    return this.#engine.chooser.find(this.#exchange.hints, { tried: this.#markTried(last), isRescue }, isFit, nowMs);
  }

  /** A working server, or else a stalled one, or else one that has not refused a connection just now. */
  #connectable(last: Server, nowMs: number): Server | undefined {
    return (
      this.#another(last, isReachable, nowMs) ??
      this.#another(last, takesConnections, nowMs) ??
      this.#another(last, (record) => mayHaveRestarted(record, nowMs), nowMs)
    );
  }

  #markTried(server: Server): Set<string> {
    return (this.#tried ??= new Set()).add(identityOf(server));
  }

  #send(server: Server, kind: TryKind, nowMs: number): void {
    this.#tries++;
    const trace = this.#record?.beginTry(server, kind);
    const theTry = (this.#current = new Try(this.#engine, this, server, kind, trace, nowMs));
    theTry.isDrawn = kind === 'first' && !this.#pinned && this.#engine.chooser.wasDrawn;
    theTry.attach(this.#exchange.send(server, theTry, trace));
  }

  /** Sends the request to a second instance, and lets the first go on. It counts as a retry. */
  #double(kind: SecondTry, isFit: Fitness, nowMs: number): void {
    const { budget, notices, limit } = this.#engine;
    const { retry } = this.#policy;
    const first = this.#current;
    if (!first?.isWaiting || this.#rival || this.#pinned || !this.#hasTriesLeft) return;
    if (!mayDouble(retry, this.#exchange, kind === 'rescue' ? 'safe' : 'idempotent')) return;
    if (kind === 'hedge' && limit?.isActive) return;
    const server = this.#another(first.server, isFit, nowMs, kind === 'rescue');
    if (!server || !budget.spend(nowMs)) return;
    notices.sentAgain(kind, first.server.id, nowMs);
    this.#record?.noteSetback({ server: first.server, cause: kind, error: undefined });
    this.#rival = first;
    this.#send(server, kind, nowMs);
  }

  /** Plans the next try, and says whether there will be one. */
  #retry(theTry: Try<Reply>, ending: Fault | ReplyHead, nowMs: number, failure?: unknown): boolean {
    const { options, budget } = this.#engine;
    const { retry } = this.#policy;
    if (theTry.sinceMs === Infinity) this.tryMoved(nowMs);
    if (ending === 'unsent') this.#unsent++;
    let next: Server | undefined;
    let waitMs: number | undefined;
    try {
      waitMs = waitBeforeRetry(retry, this.#exchange, ending, this.#tries, options);
      if (waitMs === undefined || nowMs + waitMs >= this.#endsAtMs) return false;
      // A closed idle connection is no sign of a service in trouble, so the budget is spared.
      const counted = ending === 'unsent' ? this.#tries : this.#tries - this.#unsent;
      if (counted >= maxTriesOf(retry) || (ending !== 'stale' && !budget.spend(nowMs))) {
        // A request that never connected adds no load, so it may still go to a server that takes connections.
        next = ending === 'unsent' ? this.#connectable(theTry.server, nowMs) : undefined;
        if (!next) return false;
        waitMs = 0;
      }
      theTry.cancel(undefined, nowMs);
    } catch (error) {
      this.#failWith(error, nowMs);
      return true;
    }
    const run = (atMs: number): void => {
      const cause = typeof ending === 'string' ? ending : ending.status;
      this.#record?.noteSetback({ server: theTry.server, cause, error: failure });
      this.#send(next ?? this.#serverAfter(theTry.server, ending, atMs), 'retry', atMs);
    };
    this.#pending = { atMs: nowMs + waitMs, run };
    this.#alarm.runInAsyncScope(() => {
      this.#step(this.#runDue, nowMs);
    });
    return true;
  }

  #serverAfter(last: Server, ending: Fault | ReplyHead, nowMs: number): Server {
    if (this.#tries % (this.#policy.retry.sameServer + 1) !== 0) return last;
    if (last === this.#pinned && ending !== 'unsent') return last;
    if (ending === 'stale') return this.#another(last, isWorking, nowMs) ?? last;
    const untried = this.#connectable(last, nowMs) ?? this.#another(last, () => true, nowMs);
    // Once all have had their turn, another round begins.
    if (!untried) this.#tried?.clear();
    return untried ?? this.#choose(nowMs) ?? last;
  }

  #runDue(nowMs: number): void {
    const pending = this.#pending;
    if (pending && nowMs >= pending.atMs) {
      this.#pending = undefined;
      pending.run(nowMs);
    }
    for (const theTry of [this.#rival, this.#current]) {
      if (!theTry || nowMs < this.#timeoutAtMs(theTry)) continue;
      const fault = theTry.state === 'connecting' ? 'unsent' : 'broken';
      const error = timedOut(this.#engine.options.name, this.#policy.retry.attemptTimeoutMs ?? 0);
      theTry.cancel(error, nowMs);
      this.tryFailed(theTry, error, fault, nowMs);
    }
  }

  #timeoutAtMs(theTry: Try<Reply> | undefined): number {
    const { retry, timing } = this.#policy;
    if (retry.attemptTimeoutMs === undefined || !theTry?.isWaiting) return Infinity;
    return (timing === 'last-byte' ? theTry.sinceMs : theTry.startMs) + retry.attemptTimeoutMs;
  }

  #setAlarm(nowMs: number): void {
    if (this.#state === 'over') return;
    const triesAtMs = Math.min(this.#timeoutAtMs(this.#current), this.#timeoutAtMs(this.#rival));
    const atMs = Math.min(this.#deadlineMs, triesAtMs, this.#pending?.atMs ?? Infinity);
    this.#engine.alarms.set(this.#alarm, atMs, nowMs);
  }

  #failWith(error: unknown, nowMs: number, fault?: Fault): void {
    this.#fail(this.#exchange.isCallerError?.(error) ? 'callerError' : endingOf(error, fault), error, nowMs);
  }

  #fail(callEnding: CallEnding, error: unknown, nowMs: number): void {
    if (!this.#end(callEnding, error, nowMs)) return;
    this.#rival?.cancel(error, nowMs);
    this.#current?.cancel(error, nowMs);
    this.#exchange.failed(error);
  }

  #end(callEnding: CallEnding, error: unknown, nowMs: number): boolean {
    if (this.#state === 'over') return false;
    this.#state = 'over';
    this.#engine.alarms.clear(this.#alarm);
    this.#admission?.leave(callEnding, error, nowMs);
    this.#record?.end(callEnding, error, this.#rival ?? this.#current, nowMs);
    return true;
  }
}
