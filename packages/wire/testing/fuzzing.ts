import { Duplex } from 'node:stream';
import { wellMixedRandom } from '@rollcall/testing/time';

/** docs/internals/http1.md has the command for a long run, and its result. */
export const CASES = Number(process.env.CASES ?? 10_000);
const FIRST = Number(process.env.SEED ?? 1);
const AT_ONCE = 100;

/** A socket in memory, as real ones would join the pieces again. */
export class MemorySocket extends Duplex {
  give(...pieces: string[]): this {
    for (const piece of pieces) this.push(Buffer.from(piece, 'latin1'));
    return this;
  }

  override _read(): void {
    // Its bytes come from `give`.
  }

  override _write(_chunk, _encoding, done): void {
    done();
  }

  destroySoon(): void {
    this.destroy();
  }
}

/** Runs the check on each seed, and gives the share for which it said true. Every hundredth is to be `thorough`. */
export async function shareAccepted(check: (random: () => number, isThorough: boolean) => Promise<boolean>) {
  let accepted = 0;
  for (let first = FIRST; first < FIRST + CASES; first += AT_ONCE) {
    const checks = Array.from({ length: AT_ONCE }, (_, index) => check(wellMixedRandom(first + index), index === 0));
    accepted += (await Promise.all(checks)).filter(Boolean).length;
  }
  return accepted / CASES;
}

/** `expect` alone would take most of a long run's time. */
export function expectSame(input: unknown, ours: unknown, theirs: unknown): void {
  if (JSON.stringify(ours) !== JSON.stringify(theirs))
    expect({ input: JSON.stringify(input), read: ours }).toStrictEqual({ input: 'the same', read: theirs });
}
