import { quote } from '@rollcall/core/errors';
import { escapeRegex } from '@rollcall/core/text';
import type { BoundedRegex } from './bounded-regex';
import { javaRegex } from './java-regex';
import type { RequestPath, Segments } from './request-path';

/** What `{name}` captured: decoded, and fit to stand in a path. */
export type Variables = Record<string, { text: string; raw: string }>;

type Part =
  | { kind: 'literal'; text: string; folded: string }
  | { kind: 'many'; name?: string }
  | { kind: 'one'; name?: string }
  | { kind: 'regex'; text: string; exact: BoundedRegex; folded: BoundedRegex; names: string[] };

/** A capture, whose regular expression may hold braces of its own. */
const CAPTURE = String.raw`\{(?:[^{}]|\{[^{}]*\})*\}`;

/** An Ant pattern: `?`, `*`, `**`, `{name}`, `{name:regex}` and a final `{*rest}`. */
export class Pattern {
  readonly #parts: Part[];
  readonly #endsInSlash: boolean;

  constructor(
    readonly source: string,
    separator: '/' | '.' = '/',
  ) {
    const pieces = source.match(new RegExp(`(?:${CAPTURE}|[^${separator}])+`, 'g')) ?? [];
    this.#parts = pieces.map(partOf);
    this.#endsInSlash = source.length > 1 && source.endsWith('/');
    if (this.#parts.slice(0, -1).some((part) => part.kind === 'many' && part.name)) {
      throw new Error(`in ${quote(source)}, {*name} must come last`);
    }
  }

  /** The fixed segments that it starts with, in lower case. */
  get literalPrefix(): string[] {
    const end = this.#parts.findIndex(({ kind }) => kind !== 'literal');
    return this.#parts
      .slice(0, end < 0 ? undefined : end)
      .flatMap((part) => (part.kind === 'literal' ? part.folded : []));
  }

  /** Whether it spells out a segment, which is given in lower case. */
  names(segment: string): boolean {
    return this.#parts.some((part) => part.kind === 'literal' && part.folded === segment);
  }

  get isLiteral(): boolean {
    return this.#parts.every(({ kind }) => kind === 'literal');
  }

  /** Whether any upstream could take the path for one that matches. */
  covers(path: RequestPath): boolean {
    return path.everyReading.some((reading) => this.match(reading));
  }

  /** Whether it matches all that the other does. Where two expressions would have to be compared, it says no. */
  includes(other: Pattern): boolean {
    return (!this.#endsInSlash || other.#endsInSlash) && partsInclude(this.#parts, other.#parts);
  }

  match(segments: Segments, allowsFinalSlash = true): Variables | undefined {
    const parts = this.#parts;
    const last = parts.at(-1);
    const mindsSlash = !segments.isFolded && last?.kind !== 'many';
    if (mindsSlash && segments.endsInSlash !== this.#endsInSlash && !(allowsFinalSlash && segments.endsInSlash))
      return undefined;

    // The usual wildcard walk: going back to the latest `**` alone keeps it from taking exponential time.
    const variables: Variables = {};
    let retry: { part: number; segment: number } | undefined;
    let [partIndex, index] = [0, 0];
    while (index < segments.texts.length || partIndex < parts.length) {
      const part = parts[partIndex];
      if (part?.kind === 'many') {
        retry = { part: ++partIndex, segment: index };
        if (part === last) break;
      } else if (part && matchSegment(part, segments, index, variables)) {
        partIndex++;
        index++;
      } else if (retry && retry.segment < segments.texts.length) {
        [partIndex, index] = [retry.part, ++retry.segment];
      } else {
        return undefined;
      }
    }
    if (last?.kind === 'many' && last.name) {
      const finalSlash = segments.endsInSlash ? '/' : '';
      const rest = (all: readonly string[]): string => ['', ...all.slice(index)].join('/') + finalSlash;
      variables[last.name] = { text: rest(segments.texts), raw: rest(segments.raws) };
    }
    return variables;
  }
}

function partsInclude([wide, ...wider]: Part[], narrows: Part[]): boolean {
  const [narrow, ...narrower] = narrows;
  if (!wide) return !narrow;
  if (wide.kind === 'many')
    return partsInclude(wider, narrows) || (narrow !== undefined && partsInclude([wide, ...wider], narrower));
  if (!narrow || narrow.kind === 'many') return false;
  const isIncluded =
    wide.kind === 'one' ||
    (narrow.kind === 'literal' && wide.kind === 'regex' && wide.exact.test(narrow.text)) ||
    (narrow.kind !== 'one' && wide.text === narrow.text);
  return isIncluded && partsInclude(wider, narrower);
}

function matchSegment(
  part: Exclude<Part, { kind: 'many' }>,
  { texts, raws, isFolded }: Segments,
  index: number,
  variables: Variables,
): boolean {
  const text = texts[index];
  if (text === undefined) return false;
  if (part.kind === 'literal') return text === (isFolded ? part.folded : part.text);
  const capture = (name: string, value: string): void => {
    const raw = (value === text ? raws[index] : undefined) ?? encodeURIComponent(value.toWellFormed());
    variables[name] = { text: value, raw };
  };
  if (part.kind === 'one') {
    if (part.name !== undefined && text !== '') capture(part.name, text);
    return part.name === undefined || text !== '';
  }
  const found = (isFolded ? part.folded : part.exact).exec(text);
  if (!found) return false;
  for (const [position, name] of part.names.entries()) capture(name, found.groups?.[`v${position}`] ?? '');
  return true;
}

function partOf(piece: string): Part {
  const many = /^(?:\*\*|\{\*(\w+)\})$/.exec(piece);
  if (many) return { kind: 'many', name: many[1] };
  const one = /^(?:\*|\{([\w-]+)\})$/.exec(piece);
  if (one) return { kind: 'one', name: one[1] };
  if (!/[*?{]/.test(piece)) return { kind: 'literal', text: piece, folded: piece.toLowerCase() };
  const names: string[] = [];
  const source = piece.replace(new RegExp(`${CAPTURE}|\\*+|.`, 'gs'), (token) => {
    if (token.startsWith('*')) return '.*';
    if (token === '?') return '.';
    if (token === '{') throw new Error(`${quote(piece)} has a { that is not closed`);
    if (token.length === 1) return escapeRegex(token);
    const [name = '', ...regex] = token.slice(1, -1).split(':');
    return `(?<v${names.push(name) - 1}>${regex.length > 0 ? regex.join(':') : '.+'})`;
  });
  const compile = (flags: string): BoundedRegex => javaRegex(source, { whole: true, flags });
  return { kind: 'regex', text: piece, exact: compile('s'), folded: compile('si'), names };
}
