const LIST = new Intl.ListFormat('en-GB');
const MAX_LISTED = 3;

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

/** Only all of them is 100%. */
export function percent(part: number, whole: number): string {
  const share = (100 * part) / whole;
  return `${part >= whole ? 100 : Math.min(99, Math.max(1, Math.round(share)))}%`;
}

/** Each once, and only the first few. */
export function listed(names: readonly string[]): string {
  const distinct = [...new Set(names)];
  const rest = distinct.length - MAX_LISTED;
  return LIST.format(rest > 1 ? [...distinct.slice(0, MAX_LISTED), `${rest} more`] : distinct);
}
