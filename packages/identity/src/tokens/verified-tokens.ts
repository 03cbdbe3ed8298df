import type { JWTPayload } from 'jose';
import { LRUCache } from 'lru-cache';

const MAX_TOKENS = 10_000;
const MAX_CHARACTERS = 16 * 1024 * 1024;

interface Verified {
  /** As text, so that what a filter does to one request's claims reaches no other. */
  readonly claims: string;
  readonly untilMs: number;
  readonly keys: object;
}

/** The tokens that have passed every check, whose signatures need not be checked again. */
export class VerifiedTokens {
  readonly #known = new LRUCache<string, Verified>({
    max: MAX_TOKENS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: ({ claims }, token) => token.length + claims.length,
  });

  constructor(private readonly clockSkewSecs: number) {}

  /** Undefined unless it passed under these very keys, and has not run out since. */
  claimsOf(token: string, keys: object | undefined, wallMs: number): JWTPayload | undefined {
    const known = this.#known.get(token);
    return known && known.keys === keys && wallMs < known.untilMs
      ? (JSON.parse(known.claims) as JWTPayload)
      : undefined;
  }

  add(token: string, keys: object, claims: JWTPayload): void {
    const untilMs = 1000 * ((claims.exp ?? Infinity) + this.clockSkewSecs);
    // A copy, as a slice of a request's head would keep all of that alive.
    this.#known.set(Buffer.from(token).toString(), { claims: JSON.stringify(claims), untilMs, keys });
  }
}
