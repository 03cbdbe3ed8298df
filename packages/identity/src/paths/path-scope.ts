import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf } from '@rollcall/core/options';
import { Pattern } from './pattern';
import type { RequestPath } from './request-path';

export const PATH_SCOPE_OPTIONS = {
  /** Where it applies. Default: everywhere. */
  paths: option.list({ key: 'paths' }),
  /** Paths that are left out, in exactly this spelling. Default: none. */
  except: option.list({ key: 'except' }),
};

/** Where a guard or a limit applies, as Ant patterns on the path that the caller sent. */
export interface PathScope extends OptionsOf<typeof PATH_SCOPE_OPTIONS> {}

/** Express's `:id` would be taken as it is written, and leave the path that was meant unguarded. */
export function guardedPattern(source: string): Pattern {
  const [, name] = /\/:(\w+)/.exec(source) ?? [];
  if (name !== undefined) throw new Error(`in the path ${quote(source)}, write {${name}} in place of :${name}`);
  return new Pattern(source);
}

/** A path is inside if any reading of it is, and excepted only if every reading is. */
export function compileScope({ paths, except = [] }: PathScope): (path: RequestPath) => boolean {
  const inside = paths?.map(guardedPattern);
  const outside = except.map((source) => new Pattern(source));
  return (path) =>
    (inside?.some((pattern) => pattern.covers(path)) ?? true) &&
    (outside.length === 0 || !path.everyReading.every((reading) => outside.some((pattern) => pattern.match(reading))));
}

/** False only if none of the pattern's paths can be inside. */
export function mayCover({ paths = ['/**'], except = [] }: PathScope, pattern: Pattern): boolean {
  const mayMeet = ({ literalPrefix }: Pattern): boolean =>
    literalPrefix.every((segment, index) => (pattern.literalPrefix[index] ?? segment) === segment);
  return (
    paths.some((source) => mayMeet(new Pattern(source))) &&
    !except.some((source) => new Pattern(source).includes(pattern))
  );
}
