import { isSlip } from '@rollcall/core/text';
import { ANY_STEP, joinKey, parseKey, type Segment } from '../sources/keys';

export interface Misspelling {
  /** The key up to the step at fault, as written and as it should be. */
  written: string;
  meant: string;
  isWholeKey: boolean;
}

/** Finds a key that is a known one but for a slip in one step. That is sure enough to report under any prefix. */
export class Speller {
  readonly #byRoot = new Map<string, Segment[][]>();
  readonly #ownedRoots: Set<string | undefined>;

  /** Only the first steps of `owned` can be misspelt, as any other first step may be the name of a service. */
  constructor(knownKeys: readonly string[], owned: readonly string[]) {
    for (const key of new Set([...knownKeys, ...owned])) {
      const segments = parseKey(key);
      const root = segments[0]?.name ?? '';
      if (segments.length > 1 && !this.#byRoot.get(root)?.push(segments)) this.#byRoot.set(root, [segments]);
    }
    this.#ownedRoots = new Set(owned.map((prefix) => parseKey(prefix)[0]?.name));
  }

  find(segments: readonly Segment[]): Misspelling | undefined {
    const first = segments[0]?.name ?? '';
    const root = this.#byRoot.has(first) ? first : [...this.#ownedRoots].find((owned) => isSlip(first, owned ?? ''));
    const candidates = this.#byRoot.get(root ?? '') ?? [];
    const faults = candidates.map((known) =>
      known.flatMap((step, index) => (fits(segments[index], step) ? [] : index)),
    );
    // What some known key begins with is spelt right.
    const at = faults.reduce((deepest, [index = 0]) => Math.max(deepest, index), 0);
    const meant = candidates.find(
      (known, index) => faults[index]?.join() === String(at) && isSlip(segments[at]?.name ?? '', known[at]?.name ?? ''),
    )?.[at];
    if (!meant) return undefined;
    return {
      written: joinKey(segments.slice(0, at + 1)),
      meant: joinKey([...segments.slice(0, at), meant]),
      isWholeKey: at === segments.length - 1,
    };
  }
}

function fits(written: Segment | undefined, { name }: Segment): boolean {
  return (
    written !== undefined &&
    (written.name === name || name === ANY_STEP || (name === '0' && /^\d+$/.test(written.name)))
  );
}
