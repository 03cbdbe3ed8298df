import { quote, RollcallError } from '../reporting/errors';
import { nearestName } from '../text/nearest';

/** Node.js fires a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Checks numeric options on their way in. The default upper bound suits counts and timers alike. */
export function requireRange(options: Record<string, number>, min: number, max = LONGEST_TIMER_MS): void {
  for (const [name, value] of Object.entries(options)) {
    if (typeof value === 'number' && value >= min && value <= max) continue;
    const found = typeof value === 'string' ? `the text ${quote(value)}` : String(value);
    throw new RollcallError('INVALID_OPTION', `Set ${name} to a number from ${min} to ${max}, not ${found}.`);
  }
}

/** Later layers win, but only where they have a value. */
export function layered<Base extends object>(base: Base, ...layers: (Partial<Base> | undefined)[]): Base {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, value]) => value !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}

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
