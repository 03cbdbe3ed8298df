import { type OutgoingHttpHeaders, validateHeaderName, validateHeaderValue } from 'node:http';
import { TEXT } from './grammar';

const IS_TEXT = new RegExp(`^${TEXT}$`);
const [MAX_NAMES, MAX_NAME_LENGTH] = [1_000, 100];

/** Writes header lines, each behind the end of the line before. It throws at a name or a value that could end its line. */
export class HeaderWriter {
  readonly #leftOut: ReadonlySet<string>;
  /** The start of the line for each name that has been checked. It is empty for one that is left out. */
  readonly #starts = new Map<string, string>();

  /** Those names are in lower case. */
  constructor(leftOut: readonly string[] = []) {
    this.#leftOut = new Set(leftOut);
  }

  lines(headers: OutgoingHttpHeaders): string {
    let text = '';
    for (const name of Object.keys(headers)) {
      const value = headers[name];
      if (value === undefined) continue;
      const start = this.#starts.get(name) ?? this.#startFor(name);
      if (start === '') continue;
      if (Array.isArray(value)) for (const each of value) text += start + checked(name, each);
      else text += start + checked(name, value);
    }
    return text;
  }

  #startFor(name: string): string {
    validateHeaderName(name);
    const start = this.#leftOut.has(name.toLowerCase()) ? '' : ['\r\n', name, ': '].join('');
    if (this.#starts.size >= MAX_NAMES) this.#starts.clear();
    if (name.length <= MAX_NAME_LENGTH) this.#starts.set(name, start);
    return start;
  }
}

export function checked(name: string, value: string | number | null): string {
  const text = String(value ?? '');
  // Node.js's check is slower, and makes the error.
  if (!IS_TEXT.test(text)) validateHeaderValue(name, text);
  return text;
}
