import { currentRequestScope, type RequestScope } from '@rollcall/core/request-scope';

const MAX_ENTRIES = 10_000;

export interface CachedCall {
  outcome: Promise<unknown>;
  /** The signal of the caller that made the call. */
  signal: AbortSignal | undefined;
}

/** One breaker's calls by key, apart for each incoming request, and gone with it. */
export class RequestCache {
  readonly #byRequest = new WeakMap<RequestScope, Map<string, CachedCall>>();

  get(key: string): CachedCall | undefined {
    return this.#entries()?.get(key);
  }

  /** Outside a request, and beyond the limit, nothing is kept. */
  set(key: string, call: CachedCall): void {
    const entries = this.#entries();
    if (entries && entries.size < MAX_ENTRIES) entries.set(key, call);
  }

  delete(key: string | undefined): void {
    if (key === undefined) this.#entries()?.clear();
    else this.#entries()?.delete(key);
  }

  #entries(): Map<string, CachedCall> | undefined {
    const scope = currentRequestScope();
    if (scope && !this.#byRequest.has(scope)) this.#byRequest.set(scope, new Map());
    return scope && this.#byRequest.get(scope);
  }
}
