import type { CallEnding } from '@rollcall/breaker/gate';
import { codeOf } from '@rollcall/core/errors';
import { type CallOutcome, outcomeOfStatus } from '@rollcall/core/traffic';
import type { Fault } from '@rollcall/wire/messages';
import { CallTrace, type Traceable, type TryKind, type TryTrace } from './call-trace';
import type { CallEngine } from './engine';
import { isTimeout } from './failures';
import type { TrackedTry } from './health/waiting-tries';
import type { SecondTry } from './notices';
import type { Server } from './server';

/** A caller that leaves sooner has changed its mind. One that leaves later has most likely run out of patience. */
const PATIENCE_MS = 1_000;

/** A call may be retried a hundred times, and the first few show the pattern. */
const MAX_SETBACKS = 5;

/** Why a try was followed by another. */
export interface Setback {
  readonly server: Server;
  /** How it failed, the status of its reply, or the kind of try that was started beside it. */
  readonly cause: Fault | number | SecondTry;
  readonly error: unknown;
}

export interface CallSummary {
  /** The one that has answered, or was tried last. */
  readonly server: Server | undefined;
  readonly tries: number;
  readonly setbacks: readonly Setback[] | undefined;
}

/** Tells an operator how one call went, in the traffic figures, a trace and a log. */
export class CallRecord {
  /** Of the reply that the caller gets. */
  status: number | undefined;
  readonly #trace: CallTrace | undefined;
  #tries = 0;
  #setbacks: Setback[] | undefined;

  constructor(
    private readonly engine: CallEngine,
    private readonly circuit: string | undefined,
    request: Traceable,
    private readonly startMs: number,
  ) {
    this.#trace = CallTrace.begin(engine.options.name, request);
  }

  beginTry(server: Server, kind: TryKind): TryTrace | undefined {
    const triesBefore = this.#tries++;
    return this.#trace?.beginTry(server, kind, triesBefore);
  }

  noteSetback(setback: Setback): void {
    if ((this.#setbacks ??= []).length < MAX_SETBACKS) this.#setbacks.push(setback);
  }

  summaryWith(server: Server | undefined): CallSummary {
    return { server, tries: this.#tries, setbacks: this.#setbacks };
  }

  end(ending: CallEnding, error: unknown, oldestTry: TrackedTry | undefined, nowMs: number): void {
    const { circuit, status } = this;
    const tries = this.#tries;
    const meter = this.engine.meter(nowMs);
    let outcome = status === undefined ? outcomeOf(ending, error) : outcomeOfStatus(status);
    if (ending === 'cancelled' && outcome === 'abandoned' && oldestTry && isIgnored(oldestTry, nowMs)) {
      outcome = 'unanswered';
      meter.failures.add(oldestTry.server.id, nowMs);
    }
    const hasWaited = status !== undefined || outcome === 'timeout' || outcome === 'unanswered';
    meter.count(outcome, hasWaited ? nowMs - this.startMs : undefined, nowMs);
    if (tries > 1) meter.countRetries(tries - 1, nowMs);
    if (outcome === '5xx' && ending === 'success' && circuit !== undefined) meter.uncounted.add(circuit, nowMs);
    this.#trace?.end({ circuit, ending, outcome, tries }, error);
  }
}

/** Whether its instance has been silent for so long that a caller who leaves has run out of patience. */
export function isIgnored({ record, sinceMs }: TrackedTry, nowMs: number): boolean {
  return nowMs - Math.max(sinceMs, record.repliedAtMs) >= PATIENCE_MS;
}

function outcomeOf(ending: CallEnding, error: unknown): CallOutcome {
  const code = codeOf(error);
  if (ending === 'shed') return code === 'CIRCUIT_OPEN' ? 'circuitOpen' : 'shed';
  if (code === 'NO_INSTANCE') return 'noInstance';
  if (isTimeout(error)) return 'timeout';
  return ending === 'cancelled' || ending === 'callerError' ? 'abandoned' : 'noReply';
}
