import { isObject } from '../collections/is-object';
import { quote, RollcallError } from '../errors';
import type { Metadata } from '../model/instance';

/** Far deeper than any Eureka document, which has six levels. */
export const MAX_DEPTH = 32;
const MAX_PREFIX_LENGTH = 256;

export function invalidDocument(message: string, cause?: unknown): RollcallError {
  return new RollcallError('INVALID_DOCUMENT', message, { cause });
}

/** XML cannot tell an empty object or an unset number from empty text. */
function isBlank(value: unknown): boolean {
  return value === undefined || (typeof value === 'string' && value.trim() === '');
}

function decimalOf(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && /^[+-]?\d+(\.\d*)?(e[+-]?\d+)?$/i.test(value.trim()) ? Number(value) : NaN;
}

/** Clients send fractions, nanoseconds and ISO dates too. Nanoseconds are beyond a double, and become milliseconds. */
export function timestampOf(value: unknown): number | undefined {
  const isDate = typeof value === 'string' && /^\d{4}-\d\d-\d\dT/.test(value);
  const number = isDate ? Date.parse(value) : decimalOf(value);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return Math.trunc(number);
  return Math.abs(number) <= 2 ** 63 ? Math.trunc(number / 1e6) : undefined;
}

/** Reads one object of a parsed document as leniently as Eureka does. Every refusal names the field. */
export class Fields {
  readonly #values: Record<string, unknown>;
  readonly #path: string;

  constructor(values: unknown, path: string) {
    if (!isObject(values)) throw invalidDocument(`${path || 'The document'} must be an object.`);
    this.#values = values;
    this.#path = path;
  }

  /** A `null` counts as absent. */
  raw(key: string): unknown {
    return Object.hasOwn(this.#values, key) ? (this.#values[key] ?? undefined) : undefined;
  }

  refuse(key: string, problem: string): RollcallError {
    return invalidDocument(`${this.#pathOf(key)} ${problem}.`);
  }

  text(key: string): string | undefined {
    const value = this.raw(key);
    if (value === undefined) return undefined;
    // Several JSON parsers refuse a whole document for one lone surrogate.
    if (typeof value === 'string') return value.toWellFormed();
    if (typeof value === 'number' || typeof value === 'boolean') return String(value);
    throw this.refuse(key, 'must be text');
  }

  requiredText(key: string): string {
    const text = this.text(key);
    if (!text) throw this.refuse(key, 'is missing');
    return text;
  }

  integer(key: string, min: number, max: number): number | undefined {
    const value = this.raw(key);
    if (isBlank(value)) return undefined;
    const number = typeof value === 'string' && /^[+-]?\d+$/.test(value.trim()) ? Number(value) : value;
    if (typeof number === 'number' && Number.isInteger(number) && number >= min && number <= max) return number;
    throw this.refuse(key, `must be a whole number from ${min} to ${max}`);
  }

  /** As Java reads a number: a fraction is cut off. */
  truncated(key: string, min: number, max: number): number | undefined {
    const value = this.raw(key);
    if (isBlank(value)) return undefined;
    const number = Math.trunc(decimalOf(value));
    if (number >= min && number <= max) return number;
    throw this.refuse(key, `must be a number from ${min} to ${max}`);
  }

  timestamp(key: string): number | undefined {
    const value = this.raw(key);
    if (isBlank(value)) return undefined;
    const ms = timestampOf(value);
    if (ms === undefined) throw this.refuse(key, 'must be a time in milliseconds');
    return ms;
  }

  boolean(key: string): boolean | undefined {
    const text = this.text(key)?.trim().toLowerCase();
    if (!text) return undefined;
    if (text !== 'true' && text !== 'false') throw this.refuse(key, 'must be true or false');
    return text === 'true';
  }

  object(key: string): Fields | undefined {
    const value = this.raw(key);
    return isBlank(value) ? undefined : new Fields(value, this.#pathOf(key));
  }

  requiredObject(key: string): Fields {
    const fields = this.object(key);
    if (!fields) throw this.refuse(key, 'is missing');
    return fields;
  }

  /** XML, and JSON from very old servers, give a lone item in place of a list of one. */
  list(key: string): unknown[] {
    const value = this.raw(key);
    if (isBlank(value)) return [];
    return Array.isArray(value) ? value : [value];
  }

  /** Every field as text, less Java's type marker. Nested keys are joined with dots, as Spring joins them. */
  metadata(key: string): Metadata {
    const value = this.raw(key);
    const entries = new Map<string, string>();
    // PHP and Lua write an empty map as an empty list.
    const fields = Array.isArray(value) && value.length === 0 ? undefined : this.object(key);
    if (fields) fields.#flatten('', entries);
    // Unlike assignment, fromEntries makes `__proto__` an ordinary key.
    return Object.fromEntries(entries);
  }

  #flatten(prefix: string, entries: Map<string, string>): void {
    for (const key of Object.keys(this.#values)) {
      if (key === '') throw invalidDocument(`${this.#path} has an empty key, which XML cannot carry.`);
      const value = this.raw(key);
      if (key === '@class' || value === undefined) continue;
      const name = prefix + key.toWellFormed();
      const isNested = typeof value === 'object';
      // Each nested key repeats the prefix, so a long one would multiply a small document.
      if (isNested && name.length > MAX_PREFIX_LENGTH)
        throw this.refuse(key, 'is too long a key to have keys under it');
      if (isNested && Object.keys(value as object).length > 0) {
        new Fields({ ...value }, this.#pathOf(key)).#flatten(`${name}.`, entries);
      } else if (entries.has(name)) throw this.refuse(key, 'is given twice, once with dots and once nested');
      else entries.set(name, isNested ? '' : (this.text(key) ?? ''));
    }
  }

  #pathOf(key: string): string {
    if (!/^[\w$@.-]{1,80}$/.test(key)) return `${this.#path}[${quote(key)}]`;
    return this.#path ? `${this.#path}.${key}` : key;
  }
}
