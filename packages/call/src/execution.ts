import { checkOptions, option, type OptionsOf } from '@rollcall/core/options';
import { runInSpan } from '@rollcall/core/tracing';
import type { Cancellable, TryListener } from '@rollcall/wire/messages';
import { Call } from './call';
import type { TryTrace } from './call-trace';
import type { CallEngine } from './engine';
import type { BodyState, Exchange, Safety } from './exchange';
import { isCallersFault, neverConnected, replyIn } from './failures';
import { RETRY_OPTIONS, type RetryOptions, retryPolicyOf } from './options';
import type { RequestHints } from './rule';
import type { Server } from './server';

/** Makes one try. A result or an error with `status` and `headers`, or with such a `response`, counts as a reply. */
export type Send<Result> = (server: Server, signal: AbortSignal | undefined) => Promise<Result>;

export const CALL_OPTIONS = {
  /** For consistent hashing. */
  key: option.value<RequestHints['key']>(),
  /** For rules that go by a header. Names are in lower case. */
  headers: option.value<RequestHints['headers']>(),
  /** Whether the request may be repeated even though it may have arrived. */
  idempotent: option.flag({ default: false }),
  /** Whether it changes nothing, as a GET does. It is then idempotent, and is rescued from a stalled instance. */
  safe: option.flag({ default: false }),
  /** For a streamed body: false once it has been read from. Asked before each retry. */
  canReplay: option.value<() => boolean>(),
  /** The deadline over all tries and waits. Default: none. */
  timeoutMs: option.duration({ min: 1 }),
  /** Cancels the call. */
  signal: option.value<AbortSignal>(),
  /** In place of `timeoutMs`, where the signal already carries the deadline, as a breaker's does. */
  signalTimeoutMs: option.duration({ max: Infinity }),
  discard: option.value<unknown>(),
  /** For this call, over the balancer's own. False allows one try. */
  retry: option.nested<RetryOptions | false>(RETRY_OPTIONS, { mayBeFalse: true }),
};

export interface CallOptions<Result> extends OptionsOf<typeof CALL_OPTIONS> {
  /** Frees a reply that is passed over for another try's. */
  discard?: (result: Result) => void;
}

/** The same, for an HTTP client of ours, which puts the try's trace in its headers. */
type TracedSend<Result> = (server: Server, signal: AbortSignal | undefined, trace?: TryTrace) => Promise<Result>;

type Settled<Result> = { result: Result } | { error: unknown };

const PLAIN_RESULT = { status: 200, headers: {} };

/** One `LoadBalancer.execute`: a call whose transport is a user's function. */
class Execution<Result> implements Exchange<Settled<Result>> {
  readonly safety: Safety;
  readonly #call: Call<Settled<Result>>;
  /** Only the caller can end its tries, so its own signal will do for them. */
  readonly #sharesSignal: boolean;

  constructor(
    engine: CallEngine,
    private readonly sendTo: TracedSend<Result>,
    readonly hints: CallOptions<Result>,
    readonly httpMethod: string | undefined,
    private readonly resolve: (result: Result) => void,
    readonly failed: (error: unknown) => void,
  ) {
    const { timeoutMs, signalTimeoutMs, safe, idempotent } = hints;
    checkOptions('execute', CALL_OPTIONS, hints);
    const retry = hints.retry === undefined ? engine.retry : retryPolicyOf(engine.retry, hints.retry);
    const timing = timeoutMs === undefined ? 'caller' : 'start';
    this.safety = safe ? 'safe' : idempotent ? 'idempotent' : 'unsafe';
    const mayLose = safe ? engine.mayDouble : idempotent && engine.hedgeDelay;
    this.#sharesSignal = timeoutMs === undefined && retry.attemptTimeoutMs === undefined && !mayLose;
    this.#call = new Call(engine, { retry, timing }, this, timeoutMs ?? signalTimeoutMs ?? Infinity);
  }

  get bodyState(): BodyState {
    const { canReplay } = this.hints;
    return !canReplay ? 'whole' : canReplay() ? 'flowing' : 'spent';
  }

  start(): void {
    this.#call.start();
  }

  /** The caller's signal has fired. */
  handleEvent(): void {
    this.#call.abandon(this.hints.signal?.reason);
  }

  send(server: Server, listener: TryListener<Settled<Result>>, trace: TryTrace | undefined): Cancellable {
    const { signal, discard } = this.hints;
    const controller = this.#sharesSignal ? undefined : new AbortController();
    const progress: { isCancelled: boolean; settled?: Settled<Result> } = { isCancelled: false };
    const free = (): void => {
      if (progress.settled && 'result' in progress.settled) discard?.(progress.settled.result);
    };
    const report = (settled: Settled<Result>): void => {
      progress.settled = settled;
      const head = 'result' in settled ? (replyIn(settled.result) ?? PLAIN_RESULT) : replyIn(settled.error);
      if (progress.isCancelled) free();
      else if (head) {
        listener.replied(head, settled);
        listener.ended();
      } else if ('error' in settled) {
        const { error } = settled;
        listener.failed(error, neverConnected(error) ? 'unsent' : isCallersFault(error) ? 'callers' : 'broken');
      }
    };
    // A function does not say when its request leaves, so it may have from the start.
    listener.sent();
    new Promise<Result>((resolve) => {
      const ownSignal = controller?.signal ?? signal;
      if (this.httpMethod) resolve(this.sendTo(server, ownSignal, trace));
      else resolve(runInSpan(trace?.open, () => this.sendTo(server, ownSignal)));
    })
      .then(
        (result) => {
          report({ result });
        },
        (error: unknown) => {
          report({ error });
        },
      )
      .catch(this.failed);
    return {
      cancel(reason) {
        progress.isCancelled = true;
        if (progress.settled) free();
        else controller?.abort(reason);
      },
    };
  }

  answered(settled: Settled<Result>): void {
    this.#call.conclude('success');
    if ('result' in settled) this.resolve(settled.result);
    else this.failed(settled.error);
  }
}

export function execute<Result>(
  engine: CallEngine,
  send: TracedSend<Result>,
  options: CallOptions<Result>,
  httpMethod?: string,
): Promise<Result> {
  const { signal } = options;
  let execution: Execution<Result> | undefined;
  const outcome = new Promise<Result>((resolve, reject) => {
    execution = new Execution(engine, send, options, httpMethod, resolve, reject);
    signal?.throwIfAborted();
    signal?.addEventListener('abort', execution);
    execution.start();
  });
  if (!signal) return outcome;
  return outcome.finally(() => {
    if (execution) signal.removeEventListener('abort', execution);
  });
}
