import { quote } from '../errors';
import { nearestName } from '../text/nearest';

/** Every key of a type of options, so that the compiler keeps the two in step. */
export type OptionNames<Options> = Readonly<Record<keyof Options, 1>>;

/** Returns whether there was any. It does not throw, as a program may pass an object that holds more than our options. */
export function warnOfUnknown(
  owner: string,
  given: object | false | undefined,
  known: Readonly<Record<string, 1>>,
): boolean {
  const unknown = Object.entries(given || {}).filter(
    ([name, value]) => value !== undefined && !Object.hasOwn(known, name),
  );
  for (const [name] of unknown) {
    const meant = nearestName(name, Object.keys(known));
    const message = `${owner} has no option ${quote(name)}, so it is ignored${meant ? `; did you mean ${meant}?` : '.'}`;
    process.emitWarning(message, { code: 'ROLLCALL_UNKNOWN_OPTION' });
  }
  return unknown.length > 0;
}
