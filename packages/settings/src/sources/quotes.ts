import { type Finding, isRollcallError, RollcallError } from '@rollcall/core';
import { finding } from '@rollcall/core/settings';
import type { Property } from './property';

/** Also a list whose items each have their own, as in `"a", "b"`. */
const QUOTED = /^(["'])(.*)\1$/s;

export function withoutQuotes(text: string): string {
  return text.replace(QUOTED, '$2');
}

/** YAML and shells take quotes off, so they are often copied to a properties file or an env file, where they stay. */
export function quotesFinding({ key, origin, text }: Property, value: string): Finding | undefined {
  const isMeant = /\.ya?ml\b|_JSON\b/i.test(origin) && /^["']/.test(text);
  if (isMeant || !QUOTED.test(value.trim())) return undefined;
  const message = `The quotes around ${key} (${origin}) are part of its value; remove them, unless they are meant.`;
  return finding('warning', 'QUOTED_VALUE', message, key);
}

/** The error, followed by those of the findings that are about quotes. */
export function withQuotesNamed<Thrown>(error: Thrown, findings: readonly Finding[]): Thrown | RollcallError {
  if (!isRollcallError(error)) return error;
  const unsaid = findings.filter(({ code, message }) => code === 'QUOTED_VALUE' && !error.message.includes(message));
  if (unsaid.length === 0) return error;
  return new RollcallError(error.code, [error, ...unsaid].map(({ message }) => message).join(' '), { cause: error });
}
