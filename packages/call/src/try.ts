import { codeOf } from '@rollcall/core/errors';
import { type CallOutcome, outcomeOfStatus } from '@rollcall/core/traffic';
import type { Fault, ReplyHead, Cancellable, TryListener } from '@rollcall/wire/messages';
import { isIgnored } from './call-record';
import type { TryKind, TryTrace } from './call-trace';
import type { CallEngine } from './engine';
import { isTimeout } from './failures';
import type { Winner } from './health/monitor';
import type { Failure } from './health/try-outcomes';
import { isWorking } from './health/tiers';
import { type Fitness, TrackedTry } from './health/waiting-tries';
import type { Server } from './server';

/** A reply that has flowed for this long is a stream, and streams often end with a closed connection. */
const STREAM_MS = 5_000;

/** The faults that count against an instance. */
const FAILURES: Partial<Record<Fault, Failure>> = { unsent: 'refused', broken: 'broken', cut: 'cut' };

export type TryState = 'connecting' | 'sent' | 'receiving' | 'ended' | 'failed' | 'cancelled';

/** The call that a try belongs to. */
export interface TryOwner<Reply> {
  readonly waitingCount: number;
  readonly timeoutMs: number;
  tryMoved(atMs: number): void;
  tryReplied(theTry: Try<Reply>, head: ReplyHead, reply: Reply, nowMs: number): void;
  tryFailed(theTry: Try<Reply>, error: unknown, fault: Fault, nowMs: number): void;
  readonly canBeRescued: boolean;
  postpone(theTry: Try<Reply>, ms: number): void;
  orphan(): void;
  rescue(theTry: Try<Reply>, isFit: Fitness, nowMs: number): boolean;
}

/** One request at one instance. It reports its progress to the health checks, the concurrency limit and its call. */
export class Try<Reply> extends TrackedTry implements TryListener<Reply> {
  state: TryState = 'connecting';
  /** It is a first try, and chance alone gave it its version. */
  isDrawn = false;
  readonly #engine: CallEngine;
  readonly #owner: TryOwner<Reply>;
  #transport: Cancellable | undefined;
  /** A 5xx is counted at once, and any other reply at its end. */
  #hasGoodReply = false;
  #wasHeldUp = false;
  #status = 0;
  #headWaitMs = 0;

  constructor(
    engine: CallEngine,
    owner: TryOwner<Reply>,
    server: Server,
    readonly kind: TryKind,
    readonly trace: TryTrace | undefined,
    nowMs: number,
  ) {
    super(server, engine.pool.stats.of(server), nowMs);
    this.#engine = engine;
    this.#owner = owner;
    engine.begin(this);
  }

  get isWaiting(): boolean {
    return this.state === 'connecting' || this.state === 'sent';
  }

  get timeoutMs(): number {
    return this.#owner.timeoutMs;
  }

  get isDoubled(): boolean {
    return this.#owner.waitingCount > 1;
  }

  get canBeRescued(): boolean {
    return this.#owner.canBeRescued;
  }

  postpone(ms: number): void {
    this.#wasHeldUp = true;
    this.startMs += ms;
    this.listedAtMs += ms;
    this.sinceMs += ms;
    this.#owner.postpone(this, ms);
  }

  orphan(): void {
    this.#owner.orphan();
  }

  rescue(isFit: Fitness, nowMs: number): boolean {
    return this.#owner.rescue(this, isFit, nowMs);
  }

  /** The transport may report, and the call may end, before `send` has returned this handle. */
  attach(transport: Cancellable): void {
    if (this.state === 'cancelled') transport.cancel(undefined);
    else this.#transport = transport;
  }

  sent(): void {
    if (this.state === 'connecting') this.state = 'sent';
  }

  awaitingCaller(): void {
    if (this.isWaiting) this.#owner.tryMoved((this.sinceMs = Infinity));
  }

  bodyMoved(): void {
    if (this.isWaiting) this.#owner.tryMoved((this.sinceMs = this.#engine.nowMs()));
  }

  replied(head: ReplyHead, reply: Reply): void {
    if (!this.isWaiting) return;
    const { outcomes, limit } = this.#engine;
    const nowMs = this.#engine.nowMs();
    const waitedMs = this.waitedMs(nowMs);
    this.state = 'receiving';
    this.trace?.replied(head.status);
    outcomes.replied(this, head.status, waitedMs, nowMs);
    if (head.status < 500) {
      this.#hasGoodReply = true;
      this.#status = head.status;
      this.#headWaitMs = waitedMs;
      limit?.replied(this.record, waitedMs);
    } else {
      this.#countFailure(nowMs);
      this.#countForVersion('5xx', waitedMs, nowMs);
    }
    this.#owner.tryReplied(this, head, reply, nowMs);
  }

  ended(): void {
    if (this.state !== 'receiving') return;
    this.state = 'ended';
    this.trace?.end();
    this.#complete();
  }

  failed(error: unknown, fault: Fault): void {
    const { outcomes } = this.#engine;
    const nowMs = this.#engine.nowMs();
    if (this.state === 'receiving') {
      this.state = 'failed';
      if (fault === 'callers') this.trace?.end();
      else this.trace?.failed(error);
      if (fault === 'broken' && this.#hasGoodReply && nowMs - this.sinceMs < STREAM_MS) {
        outcomes.cut(this, nowMs);
        this.#countForVersion('noReply', this.#headWaitMs, nowMs);
      } else this.#complete();
    } else if (this.isWaiting) {
      this.state = 'failed';
      this.trace?.failed(error);
      // The time for a connection may have run out while this process was held up.
      const isOurs = fault === 'unsent' && this.#wasHeldUp;
      const failure = isOurs ? undefined : FAILURES[fault];
      if (failure) {
        this.#countFailure(nowMs);
        outcomes.failed(this, failure, this.waitedMs(nowMs), nowMs);
        if (isTimeout(error)) this.#countForVersion('timeout', this.waitedMs(nowMs), nowMs);
        else this.#countForVersion('noReply', undefined, nowMs);
      } else outcomes.givenUp(this, undefined, nowMs);
      if (fault === 'unsent') this.#engine.list.noteRefusal();
      this.#owner.tryFailed(this, error, fault, nowMs);
    }
  }

  /** Ends it from our side. `winner` is another try that has answered in its place. */
  cancel(reason: unknown, nowMs: number, winner?: Winner): void {
    const { isWaiting, state } = this;
    if (!isWaiting && state !== 'receiving') return;
    this.state = 'cancelled';
    if (isWaiting) this.#giveUp(reason, state, winner, nowMs);
    else {
      this.trace?.end();
      // A caller's own signal may be meant to end a stream, but our deadline is for a reply that should have ended.
      this.#complete(codeOf(reason) === 'TIMEOUT' ? 'timeout' : undefined);
    }
    this.#transport?.cancel(reason);
  }

  waitedMs(nowMs: number): number {
    return Math.max(0, nowMs - this.sinceMs);
  }

  #giveUp(reason: unknown, state: TryState, winner: Winner | undefined, nowMs: number): void {
    const { outcomes, pool, options } = this.#engine;
    // A wait at a sick instance is no sign of a queue.
    const isSick = !isWorking(this.record) || this.kind === 'rescue' || this.isDoubled;
    const limit = isSick ? undefined : this.#engine.limit;
    const waitedMs = this.waitedMs(nowMs);
    if (codeOf(reason) === 'TIMEOUT') {
      this.trace?.failed(reason);
      this.#countFailure(nowMs);
      outcomes.failed(this, state === 'connecting' ? 'refused' : 'timeout', waitedMs, nowMs);
      this.#countForVersion('timeout', waitedMs, nowMs);
      limit?.abandoned(waitedMs, nowMs);
      return;
    }
    this.trace?.givenUp();
    // A second try that loses to the first says nothing, and neither does a caller that soon changes its mind.
    const isTelling = waitedMs > (winner?.tookMs ?? (options.stall ? options.stall.afterMs : Infinity));
    outcomes.givenUp(this, isTelling ? waitedMs : undefined, nowMs);
    if (isTelling && winner) pool.monitor.overtaken(this, waitedMs, winner, nowMs);
    else if (isTelling) limit?.abandoned(waitedMs, nowMs);
    if (isTimeout(reason)) this.#countForVersion('timeout', waitedMs, nowMs);
    else if (winner ? isTelling && winner.kind === 'rescue' : isIgnored(this, nowMs))
      this.#countForVersion('unanswered', waitedMs, nowMs);
  }

  #countFailure(nowMs: number): void {
    this.#engine.meter(nowMs).failures.add(this.server.id, nowMs);
  }

  #countForVersion(outcome: CallOutcome, waitedMs: number | undefined, nowMs: number): void {
    const meter = this.#engine.versionMeter(this.server, nowMs);
    meter?.count(outcome, waitedMs, nowMs);
    if (this.isDrawn) meter?.countDrawn(outcome, nowMs);
  }

  #complete(outcome = outcomeOfStatus(this.#status)): void {
    if (!this.#hasGoodReply) return;
    const nowMs = this.#engine.nowMs();
    this.#engine.outcomes.completed(this, nowMs);
    this.#countForVersion(outcome, this.#headWaitMs, nowMs);
  }
}
