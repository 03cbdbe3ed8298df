import { type Clock, RollcallError, runInRequestScope } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { currentRequestScope, type RequestScope } from '@rollcall/core/request-scope';
import { RollingWindow } from '@rollcall/core/time';
import { Breaker } from './breaker';
import { Histogram } from './metrics/histogram';

const [BATCHED, BATCHES, SHARED] = [0, 1, 2];

export const COLLAPSER_TUNING_OPTIONS = {
  /** How long a batch gathers. */
  delayMs: option.duration({ default: 10, key: 'timerDelayInMilliseconds' }),
  /** A batch of this size leaves at once. */
  maxBatchSize: option.integer({ default: 1_000, min: 1, key: 'maxRequestsInBatch' }),
};

export interface CollapserTuning extends OptionsOf<typeof COLLAPSER_TUNING_OPTIONS> {}

/** One answer for each key: by key, or in the order of the keys. */
export type Answers<Key, Value> = ReadonlyMap<Key, Value> | readonly Value[];

export const COLLAPSER_OPTIONS = {
  /** For errors and metrics. */
  name: option.text({ required: true }),
  batch: option.value<unknown>({ required: true }),
  fallback: option.value<unknown>(),
  shardOf: option.value<unknown>(),
  /** `request` batches only the calls of one incoming request; `global` mixes them all. */
  scope: option.choice(['request', 'global'], { default: 'request' }),
  /** Sees each batch as one call. Default: one of the same name. */
  breaker: option.value<Breaker>(),
  clock: option.clock,
  ...COLLAPSER_TUNING_OPTIONS,
};

export interface CollapserOptions<Key, Value> extends OptionsOf<typeof COLLAPSER_OPTIONS> {
  /** Loads many keys at once, and answers with a `Map` or with a list in their order. */
  batch: (keys: Key[], signal: AbortSignal) => Answers<Key, Value> | Promise<Answers<Key, Value>>;
  /** Answers for a batch that failed. Default: none. */
  fallback?: (keys: Key[], cause: unknown) => Answers<Key, Value> | Promise<Answers<Key, Value>>;
  /** Keys with different results go in different batches. */
  shardOf?: (key: Key) => string;
}

interface Waiter<Value> {
  promise: Promise<Value>;
  resolve: (value: Value) => void;
  reject: (error: unknown) => void;
}

interface Batch<Key, Value> {
  waiters: Map<Key, Waiter<Value>>;
  timer: NodeJS.Timeout;
}

export function resolveCollapserTuning(...layers: (CollapserTuning | undefined)[]): Required<CollapserTuning> {
  return resolveOptions('A collapser', COLLAPSER_TUNING_OPTIONS, layered<CollapserTuning>({}, ...layers));
}

/** Gathers single look-ups for a moment, and makes one call for them all. */
export class Collapser<Key, Value> {
  readonly name: string;
  readonly #options: CollapserOptions<Key, Value>;
  readonly #breaker: Breaker;
  readonly #clock: Clock;
  /** Calls outside any request, and all calls of a global collapser, share the batch under undefined. */
  readonly #open = new Map<RequestScope | undefined, Batch<Key, Value>>();
  readonly #window = new RollingWindow(10_000, 10, 3);
  readonly #sizes = new Histogram();
  #tuning: Required<CollapserTuning>;

  constructor(options: CollapserOptions<Key, Value>) {
    const resolved = resolveOptions('A collapser', COLLAPSER_OPTIONS, options);
    const { name, clock, breaker = new Breaker({ name, clock }), delayMs, maxBatchSize } = resolved;
    this.name = name;
    this.#options = options;
    this.#breaker = breaker;
    this.#clock = clock;
    this.#tuning = { delayMs, maxBatchSize };
  }

  configure(tuning: CollapserTuning): void {
    this.#tuning = resolveCollapserTuning(this.#tuning, tuning);
  }

  /** A key that is already in the batch shares its answer. One that the batch leaves out rejects with `UNANSWERED`. */
  load(key: Key): Promise<Value> {
    const scope = this.#options.scope === 'global' ? undefined : currentRequestScope();
    const batch = this.#open.get(scope) ?? {
      waiters: new Map<Key, Waiter<Value>>(),
      timer: setTimeout(this.#send.bind(this, scope), this.#tuning.delayMs),
    };
    this.#open.set(scope, batch);
    const earlier = batch.waiters.get(key);
    this.#window.add(this.#clock.monotonicMs(), earlier ? SHARED : BATCHED);
    if (earlier) return earlier.promise;

    const waiter = {} as Waiter<Value>;
    waiter.promise = new Promise((resolve, reject) => Object.assign(waiter, { resolve, reject }));
    if (batch.waiters.set(key, waiter).size >= this.#tuning.maxBatchSize) this.#send(scope);
    return waiter.promise;
  }

  snapshot() {
    const nowMs = this.#clock.monotonicMs();
    return {
      ...this.#tuning,
      name: this.name,
      breakerName: this.#breaker.name,
      recentlyBatched: this.#window.sum(nowMs, BATCHED),
      recentBatches: this.#window.sum(nowMs, BATCHES),
      recentlyShared: this.#window.sum(nowMs, SHARED),
      batchSize: this.#sizes.distribution(nowMs),
    };
  }

  #send(scope: RequestScope | undefined): void {
    const batch = this.#open.get(scope);
    if (!batch) return;
    this.#open.delete(scope);
    clearTimeout(batch.timer);
    const nowMs = this.#clock.monotonicMs();
    this.#window.add(nowMs, BATCHES);
    this.#sizes.record(batch.waiters.size, nowMs);

    const shards = new Map<string | undefined, Map<Key, Waiter<Value>>>();
    for (const [key, waiter] of batch.waiters) {
      try {
        const shard = this.#options.shardOf?.(key);
        shards.set(shard, (shards.get(shard) ?? new Map<Key, Waiter<Value>>()).set(key, waiter));
      } catch (error) {
        waiter.reject(error);
      }
    }
    // A global batch belongs to no request, or it would carry its first caller's headers and cache.
    for (const waiters of shards.values()) void runInRequestScope(scope, () => this.#answer(waiters));
  }

  async #answer(waiters: Map<Key, Waiter<Value>>): Promise<void> {
    const { batch, fallback } = this.#options;
    const keys = [...waiters.keys()];
    try {
      const answers = await this.#breaker.run((signal) => batch([...keys], signal), {
        fallback: fallback && ((cause) => fallback([...keys], cause)),
      });
      if (!isList(answers) && typeof (answers as Partial<typeof answers> | undefined)?.has !== 'function')
        throw this.#unanswered('must answer with a Map or a list');
      // In a list of another length, nobody can tell whose answer is whose.
      if (isList(answers) && answers.length !== keys.length) {
        throw this.#unanswered(`gave ${answers.length} answers for ${keys.length} keys`);
      }
      const byKey = isList(answers) ? new Map(keys.map((key, index) => [key, answers[index]])) : answers;
      for (const [key, waiter] of waiters) {
        if (byKey.has(key)) waiter.resolve(byKey.get(key) as Value);
        else waiter.reject(this.#unanswered(`has no answer for ${quote(String(key))}`));
      }
    } catch (error) {
      for (const waiter of waiters.values()) waiter.reject(error);
    }
  }

  #unanswered(problem: string): RollcallError {
    return new RollcallError('UNANSWERED', `The batch of ${quote(this.name)} ${problem}.`);
  }
}

function isList<Key, Value>(answers: Answers<Key, Value>): answers is readonly Value[] {
  return Array.isArray(answers);
}
