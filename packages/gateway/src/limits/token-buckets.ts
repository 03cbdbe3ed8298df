import type { Clock } from '@rollcall/core';

const MAX_BUCKETS = 100_000;

export interface Bucket {
  /** Tokens added each second. */
  perSecond: number;
  /** How many it holds, and starts with. */
  burst: number;
  /** What a request takes. */
  cost: number;
}

export interface Allowance {
  isAllowed: boolean;
  /** What is left afterwards. */
  tokens: number;
}

/** Buckets that several gateways share. */
export interface SharedBuckets {
  /** Undefined, and soon, when the store cannot say. */
  take(key: string, bucket: Bucket): Promise<Allowance | undefined>;
}

/** Token buckets in memory. Beyond the limit the one unused for longest is forgotten, which makes it full again. */
export class TokenBuckets {
  readonly #levels = new Map<string, { tokens: number; atMs: number }>();

  constructor(private readonly clock: Clock) {}

  take(key: string, { perSecond, burst, cost }: Bucket): Allowance {
    const nowMs = this.clock.monotonicMs();
    const level = this.#levels.get(key);
    const before = level ? Math.min(burst, level.tokens + (perSecond * (nowMs - level.atMs)) / 1000) : burst;
    const isAllowed = before >= cost;
    const tokens = isAllowed ? before - cost : before;
    this.#levels.delete(key);
    this.#levels.set(key, { tokens, atMs: nowMs });
    if (this.#levels.size > MAX_BUCKETS) this.#levels.delete(this.#levels.keys().next().value ?? '');
    return { isAllowed, tokens };
  }
}
