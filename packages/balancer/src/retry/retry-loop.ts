import { RollcallError } from '@rollcall/core';
import { abortable, codeOf, pause, quote, requireRange, timedOut, withDeadline } from '@rollcall/core/internal';
import { identityOf } from '../balancer-stats';
import { type ResolvedOptions, resolveRetry, type RetryOptions, type RetryPolicy } from '../options';
import type { RequestHints } from '../rules/rule';
import type { Server } from '../server';
import type { Outcome, ServerPool } from '../server-pool';
import { isCallersFault, neverConnected, replyIn, retryAfterMs } from './failures';
import type { RetryBudget } from './retry-budget';

const SERVER_POLL_MS = 20;
/** How many crashed servers one call may get past. They stay listed until their leases end. */
const MAX_PASSED_OVER = 10;

/** Makes one try. A result or an error with `status` and `headers`, or with such a `response`, counts as a reply. */
export type Send<Result> = (server: Server, signal: AbortSignal | undefined) => Promise<Result>;

export interface CallOptions<Result> extends RequestHints {
  /** Whether the request may be repeated even though it may have arrived. Default false. */
  idempotent?: boolean;
  /** Asked before each retry. False once a streamed body has been read from. */
  canReplay?: () => boolean;
  /** The deadline over all tries and waits. Default: none. */
  timeoutMs?: number;
  signal?: AbortSignal;
  /** In place of `timeoutMs`, where the signal already carries the deadline, as a breaker's does. */
  signalTimeoutMs?: number;
  /** Frees a reply that is passed over for a retry. */
  discard?: (result: Result) => void;
  retry?: RetryOptions;
}

export interface LoopParts {
  options: ResolvedOptions;
  pool: ServerPool;
  budget: RetryBudget;
  choose: (request: RequestHints, tried?: ReadonlySet<string>) => Server | undefined;
}

type Attempt<Result> = ({ result: Result } | { error: unknown }) & {
  outcome: Outcome;
  reply?: ReturnType<typeof replyIn>;
};

/** One call, through as many tries as its policy, its deadline and the budget allow. */
export class RetryLoop<Result> {
  readonly #parts: LoopParts;
  readonly #send: Send<Result>;
  readonly #call: CallOptions<Result>;
  readonly #policy: RetryPolicy;

  constructor(parts: LoopParts, send: Send<Result>, call: CallOptions<Result>) {
    this.#parts = parts;
    this.#send = send;
    this.#call = call;
    this.#policy = resolveRetry(parts.options.retry, call.retry);
  }

  /** `prepare` is waited for first, under the same deadline. */
  run(prepare?: () => Promise<void>): Promise<Result> {
    const { timeoutMs, signalTimeoutMs, signal } = this.#call;
    if (timeoutMs !== undefined) requireRange({ timeoutMs }, 1);
    const endsAtMs = this.#parts.options.clock.monotonicMs() + (timeoutMs ?? signalTimeoutMs ?? Infinity);
    const work = (own: AbortSignal | undefined): Promise<Result> =>
      prepare ? abortable(prepare(), own).then(() => this.#loop(own, endsAtMs)) : this.#loop(own, endsAtMs);
    return timeoutMs === undefined ? work(signal) : this.#timed(timeoutMs, signal, work);
  }

  async #loop(signal: AbortSignal | undefined, endsAtMs: number): Promise<Result> {
    const { options, budget, choose } = this.#parts;
    const { sameServer, nextServer = 1 } = this.#policy;
    const maxTries = (sameServer + 1) * (nextServer + 1);
    const maxConnects = this.#policy.nextServer === undefined ? maxTries + MAX_PASSED_OVER : maxTries;
    const call = this.#call;
    signal?.throwIfAborted();
    budget.countCall(options.clock.monotonicMs());

    let server = choose(call) ?? (await this.#awaitServer(signal));
    let tried: Set<string> | undefined;
    for (let tries = 1; ; tries++) {
      const attempt = await this.#attempt(server, signal);
      signal?.throwIfAborted();
      const waitMs = tries < maxConnects ? this.#waitBeforeRetry(attempt, tries) : undefined;
      const nowMs = options.clock.monotonicMs();
      if (waitMs === undefined || nowMs + waitMs >= endsAtMs) return settle(attempt);
      if (tries >= maxTries || !budget.spend(nowMs)) {
        // Taking a request that never left to a server that is not failing multiplies no load.
        if (!neverLeft(attempt)) return settle(attempt);
        const next = this.#nextServer((tried ??= new Set()).add(identityOf(server)));
        if (!next || !this.#isSound(next)) return settle(attempt);
        server = next;
        continue;
      }

      if ('result' in attempt) call.discard?.(attempt.result);
      if (waitMs > 0) await pause(waitMs, signal);
      signal?.throwIfAborted();
      if (tries % (sameServer + 1) !== 0) continue;
      (tried ??= new Set()).add(identityOf(server));
      // Once all have had their turn, another round begins.
      const untried = this.#nextServer(tried);
      if (!untried) tried.clear();
      server = untried ?? choose(call) ?? server;
    }
  }

  /** An untried server, and if possible not one whose last try failed to connect. */
  #nextServer(tried: ReadonlySet<string>): Server | undefined {
    const { choose } = this.#parts;
    const first = choose(this.#call, tried);
    const avoided = new Set(tried);
    for (let next = first; next && avoided.size <= tried.size + MAX_PASSED_OVER; next = choose(this.#call, avoided)) {
      if (this.#isSound(next)) return next;
      if (avoided.has(identityOf(next))) break;
      avoided.add(identityOf(next));
    }
    return first;
  }

  #isSound(server: Server): boolean {
    return this.#parts.pool.stats.of(server).successiveConnectionFailures === 0;
  }

  async #awaitServer(signal: AbortSignal | undefined): Promise<Server> {
    const { options, choose, pool } = this.#parts;
    for (let leftMs = options.rule.waitMs ?? 0; leftMs > 0; leftMs -= SERVER_POLL_MS) {
      await pause(Math.min(leftMs, SERVER_POLL_MS), signal);
      signal?.throwIfAborted();
      const server = choose(this.#call);
      if (server) return server;
    }
    const cause =
      pool.allowed.length > 0 ? 'passes the ping and suits the rule' : 'is up. Check that one is registered';
    throw new RollcallError('NO_INSTANCE', `No instance of ${quote(options.name)} ${cause}.`);
  }

  async #attempt(server: Server, signal: AbortSignal | undefined): Promise<Attempt<Result>> {
    const { clock } = this.#parts.options;
    const { attemptTimeoutMs } = this.#policy;
    const send = (own: AbortSignal | undefined): Promise<Result> => abortable(this.#send(server, own), own);
    const finish = this.#parts.pool.begin(server, clock.monotonicMs());
    let attempt: Attempt<Result>;
    try {
      const result = await (attemptTimeoutMs === undefined
        ? send(signal)
        : this.#timed(attemptTimeoutMs, signal, send));
      const reply = replyIn(result);
      attempt = { result, reply, outcome: outcomeOf(reply?.status) };
    } catch (error) {
      const reply = replyIn(error);
      attempt = { error, reply, outcome: reply ? outcomeOf(reply.status) : blame(error, signal) };
    }
    finish(attempt.outcome, clock.monotonicMs());
    return attempt;
  }

  /** Undefined if this try is not to be repeated. */
  #waitBeforeRetry(attempt: Attempt<Result>, tries: number): number | undefined {
    const { statuses, onRetryAfter, backoffMs, backoffFactor, maxBackoffMs, maxWaitMs } = this.#policy;
    const { clock, random } = this.#parts.options;
    const { reply, outcome } = attempt;
    const askedMs = reply && reply.status >= 400 ? retryAfterMs(reply, clock.wallMs()) : undefined;
    const isInvited = onRetryAfter && askedMs !== undefined && (reply?.status === 429 || outcome === 'server-error');
    if (reply ? !isInvited && !statuses.includes(reply.status) : outcome !== 'unreachable') return undefined;

    const isSafe = this.#call.idempotent === true || neverLeft(attempt);
    if (!isSafe || this.#call.canReplay?.() === false) return undefined;
    if (askedMs !== undefined) return askedMs <= maxWaitMs ? askedMs : undefined;
    return backoffMs > 0 ? (Math.min(maxBackoffMs, backoffMs * backoffFactor ** (tries - 1)) * (1 + random())) / 2 : 0;
  }

  #timed(ms: number, parent: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    return withDeadline(ms, work, { parent, reason: () => timedOut(this.#parts.options.name, ms) });
  }
}

function settle<Result>(attempt: Attempt<Result>): Result {
  if ('error' in attempt) throw attempt.error;
  return attempt.result;
}

function neverLeft(attempt: Attempt<unknown>): boolean {
  return !attempt.reply && 'error' in attempt && neverConnected(attempt.error);
}

function outcomeOf(status = 200): Outcome {
  return status >= 500 ? 'server-error' : 'good';
}

/** A caller that gives up, or that sent or expected the wrong thing, says nothing against the server. */
function blame(error: unknown, signal: AbortSignal | undefined): Outcome {
  if (signal?.aborted) return codeOf(signal.reason) === 'TIMEOUT' ? 'unreachable' : 'cancelled';
  return isCallersFault(error) ? 'cancelled' : 'unreachable';
}
