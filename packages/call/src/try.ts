import { codeOf } from '@rollcall/core/errors';
import type { Fault, ReplyHead, Cancellable, TryListener } from '@rollcall/wire/messages';
import type { TryTrace } from './call-trace';
import type { CallEngine } from './engine';
import { type Fitness, TrackedTry } from './health/waiting-tries';
import type { Server } from './server';

/** A reply that has flowed for this long is a stream, and streams often end with a closed connection. */
const STREAM_MS = 5_000;

export type TryState = 'connecting' | 'sent' | 'receiving' | 'ended' | 'failed' | 'cancelled';

/** The call that a try belongs to. */
export interface TryOwner<Reply> {
  readonly waitingCount: number;
  readonly timeoutMs: number;
  tryMoved(atMs: number): void;
  tryReplied(theTry: Try<Reply>, head: ReplyHead, reply: Reply, nowMs: number): void;
  tryFailed(theTry: Try<Reply>, error: unknown, fault: Fault, nowMs: number): void;
  rescue(theTry: Try<Reply>, isFit: Fitness, nowMs: number): boolean;
}

/** One request at one instance. It reports its progress to the health checks, the concurrency limit and its call. */
export class Try<Reply> extends TrackedTry implements TryListener<Reply> {
  state: TryState = 'connecting';
  readonly #engine: CallEngine;
  readonly #owner: TryOwner<Reply>;
  #transport: Cancellable | undefined;
  /** When the head of a reply below 500 came. A 5xx is counted at once, and leaves this undefined. */
  #goodReplyAtMs: number | undefined;

  constructor(
    engine: CallEngine,
    owner: TryOwner<Reply>,
    server: Server,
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
    const { pool, limit } = this.#engine;
    const nowMs = this.#engine.nowMs();
    const waitedMs = this.waitedMs(nowMs);
    this.state = 'receiving';
    this.trace?.replied(head.status);
    pool.replied(this, head.status, waitedMs, nowMs);
    if (head.status < 500) {
      this.#goodReplyAtMs = nowMs;
      limit?.replied(this.record, waitedMs);
    } else this.#countFailure(nowMs);
    this.#owner.tryReplied(this, head, reply, nowMs);
  }

  ended(): void {
    if (this.state !== 'receiving') return;
    this.state = 'ended';
    this.trace?.end();
    this.#complete();
  }

  failed(error: unknown, fault: Fault): void {
    const { pool } = this.#engine;
    const nowMs = this.#engine.nowMs();
    if (this.state === 'receiving') {
      this.state = 'failed';
      if (fault === 'callers') this.trace?.end();
      else this.trace?.failed(error);
      if (fault === 'broken' && nowMs - (this.#goodReplyAtMs ?? -Infinity) < STREAM_MS) pool.cut(this, nowMs);
      else this.#complete();
    } else if (this.isWaiting) {
      this.state = 'failed';
      this.trace?.failed(error);
      if (fault === 'unsent' || fault === 'broken' || fault === 'cut') this.#countFailure(nowMs);
      if (fault === 'unsent' || fault === 'broken') pool.failed(this, 'unreachable', this.waitedMs(nowMs), nowMs);
      else if (fault === 'cut') pool.failed(this, 'cut', this.waitedMs(nowMs), nowMs);
      else pool.givenUp(this, 0, nowMs);
      if (fault === 'unsent') this.#engine.list.noteRefusal();
      this.#owner.tryFailed(this, error, fault, nowMs);
    }
  }

  /** Ends it from our side. `winnerMs` is how long a later try took that has answered in its place. */
  cancel(reason: unknown, nowMs: number, winnerMs?: number): void {
    const { isWaiting, state } = this;
    if (!isWaiting && state !== 'receiving') return;
    this.state = 'cancelled';
    if (isWaiting) this.#giveUp(reason, winnerMs, nowMs);
    else {
      this.trace?.end();
      this.#complete();
    }
    this.#transport?.cancel(reason);
  }

  waitedMs(nowMs: number): number {
    return Math.max(0, nowMs - this.sinceMs);
  }

  #giveUp(reason: unknown, winnerMs: number | undefined, nowMs: number): void {
    const hasTimedOut = codeOf(reason) === 'TIMEOUT';
    if (hasTimedOut) {
      this.trace?.failed(reason);
      this.#countFailure(nowMs);
    } else this.trace?.givenUp();
    this.#engine.abandon(this, hasTimedOut, winnerMs, nowMs);
  }

  #countFailure(nowMs: number): void {
    this.#engine.meter(nowMs).failures.add(this.server.id, nowMs);
  }

  #complete(): void {
    if (this.#goodReplyAtMs === undefined) return;
    // The clock is read only when the instance's state can change, as this is on every call's path.
    this.#engine.pool.completed(this, this.record.isAside ? this.#engine.nowMs() : this.#goodReplyAtMs);
  }
}
