import { isObject } from '@rollcall/core/collections';
import { orUndefined } from '@rollcall/core/errors';
import type { Property } from '@rollcall/settings';
import { property } from '@rollcall/settings/sources';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const MAX_DEPTH = 64;

/** A number as it was written. `JSON.parse` would make 1 of `1.0`, and round a long id. */
class Digits {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

/** Parses JSON for `flatten`. */
function parseJson(text: string): unknown {
  const numbers: string[] = [];
  const numbered = text.replace(TOKEN, (token) => (token.startsWith('"') ? token : String(numbers.push(token) - 1)));
  return JSON.parse(numbered, (_key, value: unknown) =>
    typeof value === 'number' ? new Digits(numbers[value] ?? '') : value,
  );
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && !(value instanceof Digits);
}

/** A value of any shape as keys such as `a.b[0]`. */
export function flatten(key: string, value: unknown, origin: string, depth = 0): Property[] {
  if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
  const children = Array.isArray(value)
    ? value.map((item, index) => [`${key}[${index}]`, item] as const)
    : Object.entries(isRecord(value) ? value : {}).map(
        ([name, item]) => [key ? `${key}.${name}` : name, item] as const,
      );
  if (children.length > 0 || key === '')
    return children.flatMap(([name, item]) => flatten(name, item, origin, depth + 1));
  const literal = value instanceof Digits ? value.text : typeof value === 'boolean' ? String(value) : undefined;
  return [{ ...property(key, literal ?? (typeof value === 'string' ? value : ''), origin), literal }];
}

/** Undefined unless the text is a JSON object. A parser's message would quote the text, secrets and all. */
export function recordIn(text: string): Record<string, unknown> | undefined {
  const document = orUndefined(() => parseJson(text));
  return isRecord(document) ? document : undefined;
}
