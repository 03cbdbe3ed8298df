import type { NumericSetting } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { describeNumeric, parseBoolean, parseNumeric, relaxed } from '@rollcall/core/settings';
import { commaItems } from '@rollcall/core/text';
import { REASON_PHRASES } from '@rollcall/wire/messages';
import type { StepDefinition } from '../request/route';

const fieldName = (name: string): string => relaxed(name.replace(/\.\.\.$/, ''));

/** Spring's names for statuses, where they are not the reason phrase. */
const STATUS_NAMES = new Map([
  ...Object.entries(REASON_PHRASES).map(
    ([code, phrase = '']) => [phrase.toUpperCase().replace(/\W+/g, '_'), Number(code)] as const,
  ),
  ...Object.entries({
    MOVED_TEMPORARILY: 302,
    PAYLOAD_TOO_LARGE: 413,
    CONTENT_TOO_LARGE: 413,
    I_AM_A_TEAPOT: 418,
    UNPROCESSABLE_ENTITY: 422,
    UNPROCESSABLE_CONTENT: 422,
  }),
]);

export function nameOf(step: StepDefinition): string {
  return typeof step === 'string' ? step.replace(/=.*/s, '').trim() : step.name;
}

/** A shortcut's arguments get the numbered keys that Spring gives them. */
export function argumentsOf(step: StepDefinition): [key: string, value: unknown][] {
  if (typeof step !== 'string') return Object.entries(step.args ?? {});
  return commaItems(step.split(/=(.*)/s)[1] ?? '').map((part, index) => [`_genkey_${index}`, part]);
}

/** The values of all its arguments, as text. */
export function valuesOf(step: StepDefinition): string[] {
  return argumentsOf(step).flatMap(([, value]) => [value].flat().map(String));
}

/** The arguments of one predicate or filter, from its shortcut or its long form. Errors name the argument. */
export class Args {
  /** @internal What was probably a mistake, though Spring would start with it. */
  readonly slips: string[] = [];
  readonly #values = new Map<string, string[]>();

  /** @internal */
  constructor(step: StepDefinition, fields: readonly string[], aliases: Readonly<Record<string, string>> = {}) {
    const gathering = fields.find((field) => field.endsWith('...'));
    const fieldNamed = (key: string): string | undefined => {
      const name = fieldName(key.replace(/\.\d+$/, ''));
      const isIt = (each: string): boolean => fieldName(each) === name;
      return fields.find(isIt) ?? Object.entries(aliases).find(([alias]) => isIt(alias))?.[1];
    };
    let surplus = 0;
    for (const [key, value] of argumentsOf(step)) {
      const position = /^_genkey_(\d+)$/.exec(key)?.[1];
      const field = position === undefined ? (fieldNamed(key) ?? gathering) : (gathering ?? fields[Number(position)]);
      if (field !== undefined) this.#values.set(fieldName(field), [...this.all(field), ...[value].flat().map(String)]);
      else if (position === undefined) this.slips.push(`the unknown argument ${quote(key)} is ignored`);
      else surplus++;
      // One that only names a bean is understood where a bean can stand.
      if (/^#\{(?!\s*@\w+\s*\}$)/.test(String(value)))
        this.slips.push('an argument in #{...} is taken as plain text, and not evaluated');
    }
    if (surplus > 0) this.slips.push(surplusSlip(fields.length));
  }

  /** Every value given, as it stands. */
  all(field: string): string[] {
    return this.#values.get(fieldName(field)) ?? [];
  }

  /** Also split at commas. Undefined if it was not given. */
  list(field: string): string[] | undefined {
    const values = this.#values.get(fieldName(field));
    return values?.flatMap(commaItems);
  }

  optional(field: string): string | undefined {
    return this.all(field).at(-1);
  }

  text(field: string): string {
    return this.optional(field) ?? missing(field);
  }

  boolean(field: string, fallback: boolean): boolean {
    const text = this.optional(field);
    return text ? (parseBoolean(text) ?? invalid(field, text, 'true or false')) : fallback;
  }

  number(field: string, kind: NumericSetting): number | undefined {
    const text = this.optional(field);
    return text ? (parseNumeric(text, kind) ?? invalid(field, text, describeNumeric(kind))) : undefined;
  }

  choice<Choice extends string>(field: string, choices: readonly [Choice, ...Choice[]]): Choice {
    const text = this.optional(field) ?? choices[0];
    return (
      choices.find((choice) => relaxed(choice) === relaxed(text)) ??
      invalid(field, text, `one of ${choices.join(', ')}`)
    );
  }

  /** Numbers, or names such as `BAD_GATEWAY`. */
  statuses(field: string): number[] {
    return (this.list(field) ?? []).map((text) => {
      const status = STATUS_NAMES.get(text.toUpperCase().replaceAll('-', '_')) ?? Number(text);
      return Number.isInteger(status) && status >= 200 && status <= 599
        ? status
        : invalid(field, text, 'an HTTP status');
    });
  }

  /** In lower case. */
  headerName(field: string): string {
    return checkedHeaderName(this.text(field));
  }
}

/** The aliases for arguments that have no place in a shortcut, where a surplus one would be taken for them. */
export function byNameOnly(...fields: string[]): Record<string, string> {
  return Object.fromEntries(fields.map((field) => [field, field]));
}

export function surplusSlip(taken: number): string {
  if (taken === 0) return 'the arguments are ignored, as it takes none';
  return `what follows argument ${taken} is ignored; a value with a comma needs the long form, and a list needs a step for each item`;
}

export function checkedHeaderName(name: string): string {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name)
    ? name.toLowerCase()
    : invalid('a header name', name, 'letters, digits and hyphens');
}

export function missing(field: string): never {
  throw new Error(`it needs ${field}`);
}

export function invalid(field: string, text: string, expected: string): never {
  throw new Error(`${field} is ${quote(text)}; expected ${expected}`);
}
