import { distance } from 'fastest-levenshtein';

const MAX_LENGTH = 256;

/** The name that was most likely meant, if any is close. Case does not count. */
export function nearestName(written: string, names: readonly string[]): string | undefined {
  const wanted = written.slice(0, MAX_LENGTH).toLowerCase();
  const close = names.flatMap((name) => {
    const known = name.toLowerCase();
    const edits = distance(wanted, known);
    // One may only lack an ending of the other, such as `Ms` or `-service`.
    const isShortened =
      Math.min(wanted.length, known.length) > 3 && (known.startsWith(wanted) || wanted.startsWith(known));
    const isSwapped = edits === 2 && lettersOf(wanted) === lettersOf(known);
    return isShortened || isSwapped || edits <= Math.max(1, wanted.length / 4) ? { name, edits } : [];
  });
  return close.sort((a, b) => a.edits - b.edits)[0]?.name;
}

function lettersOf(name: string): string {
  return name.split('').sort().join('');
}
