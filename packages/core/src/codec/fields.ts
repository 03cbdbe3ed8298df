import { quote, RollcallError } from '../errors';
import type { Metadata } from '../instance';

/** Far deeper than any Eureka document, which has six levels. */
export const MAX_DEPTH = 32;

export function invalidDocument(message: string, cause?: unknown): RollcallError {
  return new RollcallError('INVALID_DOCUMENT', message, { cause });
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** XML cannot tell an empty object or an unset number from empty text. */
function isBlank(value: unknown): boolean {
  return value === undefined || (typeof value === 'string' && value.trim() === '');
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

  /** Every field as text, less Java's type marker. */
  toMetadata(): Metadata {
    const entries: [string, string][] = [];
    for (const key of Object.keys(this.#values)) {
      if (key === '') throw invalidDocument(`${this.#path} has an empty key, which XML cannot carry.`);
      const value = key === '@class' ? undefined : this.text(key);
      if (value !== undefined) entries.push([key.toWellFormed(), value]);
    }
    // Unlike assignment, fromEntries makes `__proto__` an ordinary key.
    return Object.fromEntries(entries);
  }

  #pathOf(key: string): string {
    if (!/^[\w$@.-]{1,80}$/.test(key)) return `${this.#path}[${quote(key)}]`;
    return this.#path ? `${this.#path}.${key}` : key;
  }
}
