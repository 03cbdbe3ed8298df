import { distance } from 'fastest-levenshtein';

const MAX_LENGTH = 256;

/**
 * Whether a name is another but for a slip of the hand: one wrong letter, two in a long name, or two that have changed
 * places. That is sure enough to act on. Case does not count.
 */
export function isSlip(written: string, meant: string): boolean {
  if (written === '' || meant.length <= 2 || Math.abs(written.length - meant.length) > 2) return false;
  const [a, b] = [written.toLowerCase(), meant.toLowerCase()];
  const edits = distance(a, b);
  return edits <= 1 || (edits === 2 && (b.length >= 7 || lettersOf(a) === lettersOf(b)));
}

/** The name to suggest for one that is known to be wrong. Besides a slip, any name that looks much like it will do. */
export function nearestName(written: string, names: readonly string[]): string | undefined {
  const wanted = written.slice(0, MAX_LENGTH).toLowerCase();
  const close = names.flatMap((name) => {
    const known = name.toLowerCase();
    const edits = distance(wanted, known);
    // One may only lack an ending of the other, such as `Ms` or `-service`.
    const isShortened =
      Math.min(wanted.length, known.length) > 3 && (known.startsWith(wanted) || wanted.startsWith(known));
    return isShortened || edits <= wanted.length / 4 || isSlip(wanted, known) ? { name, edits } : [];
  });
  return close.sort((a, b) => a.edits - b.edits)[0]?.name;
}

function lettersOf(name: string): string {
  return name.split('').sort().join('');
}
