import { atOnce, type Pausable, visitEach } from '@rollcall/core/time';
import {
  type Alias,
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  visit,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { invalidAt, property, type Property } from '../sources/property';
import { MAX_NODES, refuseLargeYaml, tooManyNodes } from './size-limits';
import { reindented } from './yaml-layout';
import { literalOf } from './yaml-literal';

const MAX_DEPTH = 64;

const HINTS: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and quote values that hold ": "',
  BAD_SCALAR_START: 'put the value in quotes',
  UNEXPECTED_TOKEN: 'put a value that starts with { or [, such as {cipher}, in quotes',
  TAG_RESOLVE_FAILED: 'put the value in quotes',
};

/** Errors that a Spring project never sees, each with the text at which it is raised. */
const TOLERATED: Partial<Record<YAMLError['code'], RegExp>> = {
  // A Java build fills in `@project.version@`.
  BAD_SCALAR_START: /^@[\w.-]+@/,
  // A comment straight after a quote or a bracket.
  MISSING_CHAR: /^#/,
  TAG_RESOLVE_FAILED: /^!!float\s+['"]?[-+]?\d/,
};

/** Flattens each document to dotted keys. Spring reads YAML 1.1, so merge keys and `1_000` work. */
export function parseYaml(text: string, file: string): Property[][] {
  return atOnce(parsingYaml(text, file));
}

export function* parsingYaml(text: string, file: string): Pausable<Property[][]> {
  yield* refuseLargeYaml(text, file);
  let parsed = yield* parse(text);
  if (!parsed.isSound) {
    const mended = yield* parse(reindented(text));
    if (mended.isSound) parsed = mended;
  }
  const flattener = new Flattener(file, parsed.lines);
  const documents: Property[][] = [];
  for (const document of parsed.documents) {
    const properties: Property[] = [];
    yield* visitEach(flattener.flatten(document), (each) => properties.push(each));
    documents.push(properties);
  }
  return documents;
}

/** The library's three stages are run one by one, as its `parseAllDocuments` cannot be paused. */
function* parse(text: string): Pausable<{ documents: Document.Parsed[]; lines: LineCounter; isSound: boolean }> {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const parser = new Parser(lines.addNewLine);
  const tokens: CST.Token[] = [];
  yield* visitEach(new Lexer().lex(text), (lexeme) => tokens.push(...parser.next(lexeme)));
  tokens.push(...parser.end());
  yield;
  // The check for unique keys takes quadratic time.
  const documents = [...new Composer({ version: '1.1', uniqueKeys: false }).compose(tokens)];
  yield;
  const isReal = ({ code, pos: [start] }: YAMLError): boolean => !TOLERATED[code]?.test(text.slice(start, start + 200));
  for (const document of documents) {
    // To YAML `!secret` is an unknown tag on an empty value, and worth only a warning.
    const unknownTags = document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED');
    document.errors = [...document.errors, ...unknownTags].filter(isReal);
  }
  return { documents, lines, isSound: documents.every(({ errors }) => errors.length === 0) };
}

/** In one pass. The library's own look-up walks the whole document for each alias. */
function targetsOfAliases(document: Document): Map<Alias, unknown> {
  const anchors = new Map<string, unknown>();
  const targets = new Map<Alias, unknown>();
  visit(document, {
    Node(_key, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });
  return targets;
}

interface Field {
  value: unknown;
  origin: string;
  isNumber: boolean;
}

class Flattener {
  #nodes = 0;
  readonly #aliases = new WeakMap<Document, Map<Alias, unknown>>();

  constructor(
    private readonly file: string,
    private readonly lines: LineCounter,
  ) {}

  flatten(document: Document.Parsed): Iterable<Property> {
    const [error] = document.errors;
    if (error) {
      const hint = HINTS[error.code];
      // Some messages end by quoting the text at fault.
      const problem = error.message.replace(/: .*$/s, '');
      throw invalidAt(this.#originAt(error.pos[0]), `this is not valid YAML (${problem})${hint ? `; ${hint}` : ''}.`);
    }
    const { contents } = document;
    if (contents === null || (isScalar(contents) && contents.value === null)) return [];
    const origin = this.#originAt(contents.range[0]);
    if (isMap(contents)) return this.#walk(document, contents, '', origin, 0);
    // Spring takes anything else for the value of one key.
    const warning = `${origin}: nothing here is read; expected lines of "key: value", with a space after the colon.`;
    return Array.from(this.#walk(document, contents, 'document', origin, 0), (each) => ({ ...each, warning }));
  }

  *#walk(document: Document, given: unknown, key: string, origin: string, depth: number): Generator<Property> {
    const node = this.#resolve(document, given, origin, depth);
    if (isMap(node) && node.items.length > 0) {
      for (const [name, { value, origin: keyOrigin, isNumber }] of this.#fieldsOf(document, node, origin, depth)) {
        // Spring writes a key that is a number as it writes an index.
        const step = key !== '' && isNumber ? `[${name}]` : name;
        const childKey = key === '' || step.startsWith('[') ? key + step : `${key}.${step}`;
        yield* this.#walk(document, value, childKey, keyOrigin, depth + 1);
      }
    } else if (isSeq(node) && node.items.length > 0) {
      for (const [index, item] of node.items.entries()) {
        yield* this.#walk(document, item, `${key}[${index}]`, this.#originOf(item) ?? origin, depth + 1);
      }
    } else if (key !== '') {
      // The text as written is kept, so that `version: 1.10` and `password: 0123` lose nothing.
      const text = isScalar(node) && node.value !== null ? (node.source ?? '') : '';
      const number = isScalar(node) && typeof node.value === 'number' && !text.includes(':') ? node.value : undefined;
      const literal =
        isScalar(node) && node.type === 'PLAIN' && !node.tag?.endsWith(':str') ? literalOf(text) : undefined;
      const start = isNode(node) && node.range ? this.lines.linePos(node.range[0]) : undefined;
      yield {
        ...property(key, text, origin, this.file),
        number,
        literal,
        position: start && `${start.line}:${start.col}`,
      };
    }
  }

  /** A map's own fields, and those that `<<` merges in where it has none of that name. */
  #fieldsOf(document: Document, map: YAMLMap, origin: string, depth: number): Map<string, Field> {
    const fields = new Map<string, Field>();
    const own = new Set<string>();
    for (const { key, value } of map.items) {
      const keyOrigin = this.#originOf(key) ?? origin;
      const keyNode = this.#resolve(document, key, keyOrigin, depth);
      const name = nameOf(keyNode);
      if (name === undefined) throw invalidAt(keyOrigin, 'a key must be plain text.');
      if (name !== '<<') {
        if (own.size === own.add(name).size)
          throw invalidAt(keyOrigin, 'this is not valid YAML (Map keys must be unique); keep one of the two.');
        const isNumber = isScalar(keyNode) && keyNode.type === 'PLAIN' && /^(0|[1-9]\d*)$/.test(name);
        fields.set(name, { value, origin: keyOrigin, isNumber });
        continue;
      }
      for (const merged of isSeq(value) ? value.items : [value]) {
        const source = this.#resolve(document, merged, keyOrigin, depth);
        if (!isMap(source)) throw invalidAt(keyOrigin, 'only a map can be merged with <<.');
        for (const [other, field] of this.#fieldsOf(document, source, keyOrigin, depth + 1)) {
          if (!fields.has(other)) fields.set(other, field);
        }
      }
    }
    return fields;
  }

  #resolve(document: Document, node: unknown, origin: string, depth: number): unknown {
    if (++this.#nodes > MAX_NODES) throw tooManyNodes(origin);
    if (depth > MAX_DEPTH) throw invalidAt(origin, `the file is nested more than ${MAX_DEPTH} deep.`);
    if (!isAlias(node)) return node;
    const targets = this.#aliases.get(document) ?? targetsOfAliases(document);
    this.#aliases.set(document, targets);
    const target = targets.get(node);
    if (!target) throw invalidAt(origin, 'a value that starts with * is an alias, and this has no anchor; quote it.');
    return target;
  }

  #originOf(node: unknown): string | undefined {
    return isNode(node) && node.range ? this.#originAt(node.range[0]) : undefined;
  }

  #originAt(offset: number): string {
    return `${this.file}:${this.lines.linePos(offset).line}`;
  }
}

function nameOf(key: unknown): string | undefined {
  if (isScalar(key)) return key.source;
  // `[a.b]: c` without quotes is, to YAML, a list of one.
  return isSeq(key) && key.items.length === 1 && isScalar(key.items[0]) ? `[${key.items[0].source ?? ''}]` : undefined;
}
