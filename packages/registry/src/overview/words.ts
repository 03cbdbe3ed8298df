const LIST = new Intl.ListFormat('en-GB');
const NUMBER = new Intl.NumberFormat('en');
const MAX_LISTED = 3;

export function count(number: number, noun: string): string {
  return `${NUMBER.format(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** Only all of them is 100%. */
export function percent(part: number, whole: number): string {
  const share = (100 * part) / whole;
  return `${part >= whole ? 100 : Math.min(99, Math.max(1, Math.round(share)))}%`;
}

export function lasting(ms: number): string {
  const seconds = Math.max(1, Math.round(ms / 1000));
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7_200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3_600)} h`;
}

/** Each once, and only the first few. */
export function listed(names: readonly string[] | ReadonlySet<string>): string {
  const distinct = 'size' in names ? names : new Set(names);
  const rest = distinct.size - MAX_LISTED;
  if (rest <= 1) return LIST.format(distinct);
  const [first = '', second = '', third = ''] = distinct;
  return LIST.format([first, second, third, `${rest} more`]);
}

const PAST = new Map(
  Object.entries({
    is: 'was',
    are: 'were',
    has: 'had',
    have: 'had',
    cannot: 'could not',
    can: 'could',
    may: 'might',
    answers: 'answered',
    breaks: 'broke',
    break: 'broke',
    fails: 'failed',
    fail: 'failed',
    hangs: 'hung',
    hang: 'hung',
    hears: 'heard',
    keeps: 'kept',
    keep: 'kept',
    succeeds: 'succeeded',
    wait: 'waited',
  }),
);

/** For the sentences of problems, whose verbs are all known. A word after "may" or "to" keeps its form. */
export function inPast(sentence: string): string {
  return sentence.replace(/(?<=^| )(?<!(?:may|to) )[a-z]+(?=[,.;]?(?: |$))/g, (word) => PAST.get(word) ?? word);
}
