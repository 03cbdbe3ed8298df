import { relaxed } from '@rollcall/core/settings';

/** One step of a key. `text` is as written; `name` is what relaxed binding compares. */
export interface Segment {
  readonly text: string;
  readonly name: string;
  readonly isBracketed: boolean;
}

/** In a key of the review rules, it stands for any one step. */
export const ANY_STEP = '<name>';

/** The same few steps make up most keys, and the same keys are asked for again for each route of a file. */
const MAX_REMEMBERED = 2_000;
const steps = new Map<string, Segment>();
const prefixes = new Map<string, readonly Segment[]>();

/** Splits `a.b[0].c` and `a[x.y]`. */
export function parseKey(key: string): Segment[] {
  return (key.match(/\[[^\]]*\]|[^.[]+/g) ?? []).map((step) => steps.get(step) ?? parseStep(step));
}

/** The same, for a key that is looked for and not kept. */
export function parsePrefix(key: string): readonly Segment[] {
  let segments = prefixes.get(key);
  if (segments) return segments;
  if (prefixes.size >= MAX_REMEMBERED) prefixes.clear();
  prefixes.set(key, (segments = parseKey(key)));
  return segments;
}

function parseStep(step: string): Segment {
  const isBracketed = step.startsWith('[');
  const text = isBracketed ? step.slice(1, -1) : step;
  const segment = { text, name: relaxed(text), isBracketed };
  if (steps.size >= MAX_REMEMBERED) steps.clear();
  steps.set(step, segment);
  return segment;
}

/** The reverse of `parseKey`. */
export function joinKey(segments: readonly Segment[]): string {
  return segments
    .map(({ text, isBracketed }, index) => (isBracketed ? `[${text}]` : index > 0 ? `.${text}` : text))
    .join('');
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

/** Whether a key stands at or under a prefix, which may hold `ANY_STEP`. */
export function isUnder(segments: readonly Segment[], prefix: readonly Segment[], isVariable = false): boolean {
  const [first] = prefix;
  if (first && first.name !== ANY_STEP && !first.name.startsWith(segments[0]?.name ?? '')) return false;
  const steps = prefix.map((step, index) => (step.name === ANY_STEP ? (segments[index] ?? step) : step));
  return after(segments, steps, isVariable) !== undefined;
}
