import { relaxed } from '@rollcall/core/internal';

/** One step of a key. `text` is as written; `name` is what relaxed binding compares. */
export interface Segment {
  readonly text: string;
  readonly name: string;
  readonly isBracketed: boolean;
}

/** Splits `a.b[0].c` and `a[x.y]`. */
export function parseKey(key: string): Segment[] {
  return Array.from(key.matchAll(/\[([^\]]*)\]|[^.[]+/g), ([whole, inner]) => {
    const text = inner ?? whole;
    return { text, name: relaxed(text), isBracketed: inner !== undefined };
  });
}

/** An environment variable cannot show which of its underscores are dots, so it is split into bare words. */
export function parseVariable(variable: string): Segment[] {
  return (variable.toLowerCase().match(/[^_.[\]-]+/g) ?? []).map((text) => ({ text, name: text, isBracketed: false }));
}

/** What follows `prefix` in `segments`, or undefined if they do not start with it. `joinWords` is for variables. */
export function after(
  segments: readonly Segment[],
  prefix: readonly Segment[],
  joinWords: boolean,
): Segment[] | undefined {
  let next = 0;
  for (const { name } of prefix) {
    let found = segments[next++]?.name ?? '';
    while (joinWords && found.length < name.length && next < segments.length) found += segments[next++]?.name ?? '';
    if (found !== name) return undefined;
  }
  return segments.slice(next);
}

/** As in Spring, a map key keeps its case, and keeps its punctuation only inside brackets. */
export function mapKey(segments: readonly Segment[]): string {
  return segments
    .map(({ text, isBracketed }) => (isBracketed ? text : text.replace(/[^\p{L}\p{N}_-]/gu, '')))
    .join('.');
}
