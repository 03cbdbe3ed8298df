import { type ScalarTag, stringify, type Tags } from 'yaml';
import type { Property } from '../sources/property';

interface Branch {
  leaf?: Property;
  isList: boolean;
  readonly children: Map<string, Branch>;
}

/** A number or a boolean, as it is to be written. */
class Literal {
  constructor(readonly text: string) {}
}

type Tree = string | Literal | Tree[] | Map<string, Tree>;

const LITERAL_TAG: ScalarTag = {
  tag: '!literal',
  default: true,
  identify: (value) => value instanceof Literal,
  resolve: (text) => new Literal(text),
  stringify: ({ value }) => (value as Literal).text,
};
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\f': '\\f' };
/** A key of a .properties file can have any number of dots. */
const MAX_DEPTH = 64;

export function writeYaml(properties: readonly Property[]): string {
  // YAML 1.1 would tag each Map as an ordered one.
  const customTags = (tags: Tags): Tags => [
    LITERAL_TAG,
    ...tags.filter((tag) => typeof tag === 'string' || !tag.tag.endsWith(':omap')),
  ];
  return stringify(nest(properties), { version: '1.1', customTags, lineWidth: 0, directives: false });
}

export function writeJson(properties: readonly Property[]): string {
  return jsonOf(nest(properties));
}

/** Escaped only as far as a reader of the format needs to get the same text back. */
export function writeProperties(properties: readonly Property[]): string {
  const escape = (text: string, special: RegExp): string => text.replace(special, (one) => ESCAPES[one] ?? `\\${one}`);
  return properties
    .map(
      ({ key, text, literal }) =>
        `${escape(key, /^[#!]|[\\\s=:]/g)}: ${literal ?? escape(text, /^[ \t\f]|[\\\n\r]/g)}\n`,
    )
    .join('');
}

function nest(properties: readonly Property[]): Tree {
  const root: Branch = { isList: false, children: new Map() };
  for (const property of properties) {
    const { segments } = property;
    const rest = segments.slice(MAX_DEPTH).map(({ text }) => text);
    const path = [
      ...segments.slice(0, MAX_DEPTH),
      ...(rest.length > 0 ? [{ text: rest.join('.'), isBracketed: false }] : []),
    ];
    let branch = root;
    for (const { text, isBracketed } of path) {
      branch.isList &&= isBracketed;
      const child = branch.children.get(text) ?? { isList: true, children: new Map<string, Branch>() };
      branch.children.set(text, child);
      branch = child;
    }
    branch.leaf = property;
  }
  return fieldsOf(root, '');
}

function treeOf(branch: Branch): Tree {
  const { leaf, children, isList } = branch;
  if (leaf && children.size === 0) return valueOf(leaf);
  // `codes[404]` is a key of a map, and not the last of 405 items.
  const items = Array.from({ length: children.size }, (_, index) => children.get(String(index)));
  return isList && items.every((item) => item !== undefined) ? items.map(treeOf) : fieldsOf(branch, '');
}

function fieldsOf({ children }: Branch, prefix: string): Map<string, Tree> {
  const fields = new Map<string, Tree>();
  for (const [name, child] of children) {
    // A key that has both a value and keys under it can be nested no further.
    const isBoth = child.leaf && child.leaf.text !== '' && child.children.size > 0;
    fields.set(prefix + name, isBoth && child.leaf ? valueOf(child.leaf) : treeOf(child));
    if (isBoth) for (const [key, value] of fieldsOf(child, `${prefix}${name}.`)) fields.set(key, value);
  }
  return fields;
}

function valueOf({ text, literal }: Property): Tree {
  return literal === undefined ? text : new Literal(literal);
}

function jsonOf(tree: Tree): string {
  if (tree instanceof Literal) return tree.text;
  if (typeof tree === 'string') return JSON.stringify(tree);
  if (Array.isArray(tree)) return `[${tree.map(jsonOf).join()}]`;
  return `{${Array.from(tree, ([key, value]) => `${JSON.stringify(key)}:${jsonOf(value)}`).join()}}`;
}
