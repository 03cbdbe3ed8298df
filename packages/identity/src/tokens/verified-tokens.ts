import { LRUCache } from 'lru-cache';
import type { User } from '../claims';

const MAX_TOKENS = 10_000;
const MAX_CHARACTERS = 16 * 1024 * 1024;

interface Verified {
  /** As text, so that what a filter does to one request's user reaches no other. */
  readonly user: string;
  readonly untilMs: number;
  readonly keys: object;
}

/** The tokens that have passed every check, whose signatures need not be checked again. */
export class VerifiedTokens {
  readonly #known = new LRUCache<string, Verified>({
    max: MAX_TOKENS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: ({ user }, token) => token.length + user.length,
  });

  constructor(private readonly clockSkewSecs: number) {}

  /** Undefined unless it passed under these very keys, and has not run out since. */
  userOf(token: string, keys: object | undefined, wallMs: number): User | undefined {
    const known = this.#known.get(token);
    return known && known.keys === keys && wallMs < known.untilMs ? (JSON.parse(known.user) as User) : undefined;
  }

  add(token: string, keys: object, user: User, expiresAtSecs = Infinity): void {
    const untilMs = 1000 * (expiresAtSecs + this.clockSkewSecs);
    // A copy, as a slice of a request's head would keep all of that alive.
    this.#known.set(Buffer.from(token).toString(), { user: JSON.stringify(user), untilMs, keys });
  }
}
