import { messageOf, quote } from '@rollcall/core/errors';
import { type BoundedRegex, boundedRegex } from './bounded-regex';

/** JavaScript would accept these and mean something else by them. */
const JAVA_ONLY = /(?<!\\)(?:\\\\)*\\[pPQAZzhHRG]|\[[^\]]*&&/;

/** Compiles a Java regular expression, or refuses one that would not mean the same. */
export function javaRegex(source: string, { whole = false, flags = '' } = {}): BoundedRegex {
  const body = source.replace(/^\(\?i\)/, '');
  try {
    if (JAVA_ONLY.test(body)) throw new Error('it uses syntax that only Java has');
    const allFlags = body === source || flags.includes('i') ? flags : `${flags}i`;
    return boundedRegex(new RegExp(whole ? `^(?:${body})$` : body, allFlags));
  } catch (cause) {
    throw new Error(`the pattern ${quote(source)} cannot be used: ${messageOf(cause)}`, { cause });
  }
}

/** Replaces every match, with Java's `${name}` and `$1`. Spring's files write the first as `$\{name}`. */
export function javaReplacer(source: string, replacement: string): (text: string) => string {
  const pattern = javaRegex(source);
  const template = replacement
    .replaceAll('$\\', '$')
    .replace(/\\(.)|\$\{(\w+)\}|\$0/g, (_whole, escaped?: string, name?: string) => {
      if (escaped !== undefined) return escaped === '$' ? '$$' : escaped;
      if (name === undefined) return '$&';
      if (!source.includes(`(?<${name}>`))
        throw new Error(`the replacement uses \${${name}}, which is neither a group nor a setting`);
      return `$<${name}>`;
    });
  return (text) => pattern.replaceAll(text, template);
}
