import type { FallbackOutcome } from './outcomes';

/** Answers in place of a call that failed, timed out or was not let through. */
export type Fallback<Result> = (cause: unknown) => Result | Promise<Result>;

export type FallbackReport<Result> = { errors: unknown[] } & (
  { outcome: 'fallbackSuccess'; result: Result } | { outcome: Exclude<FallbackOutcome, 'fallbackSuccess'> }
);

/** Runs chains of fallbacks, a bounded number at a time. */
export class FallbackRunner {
  #active = 0;

  async run<Result>(
    chain: readonly Fallback<Result>[],
    cause: unknown,
    limit: number,
  ): Promise<FallbackReport<Result>> {
    const errors: unknown[] = [];
    if (chain.length === 0) return { outcome: 'fallbackMissing', errors };
    if (this.#active >= limit) return { outcome: 'fallbackRejected', errors };
    this.#active++;
    try {
      for (const fallback of chain) {
        try {
          return { outcome: 'fallbackSuccess', result: await fallback(cause), errors };
        } catch (error) {
          if (error !== cause) errors.push(error);
        }
      }
    } finally {
      this.#active--;
    }
    // Reflect, because a frozen error must not turn into a TypeError.
    if (errors.length > 0 && typeof cause === 'object' && cause !== null) Reflect.set(cause, 'fallbackErrors', errors);
    return { outcome: 'fallbackFailure', errors };
  }
}
