import { isObject } from '../collections/is-object';
import { quote, RollcallError } from '../errors';
import { nearestName } from '../text/nearest';
import type { Declarations, OptionPlace, OptionsOf, Resolved } from './declarations';

/** Checks what a program has given, at every depth, and fills in the defaults. Throws `INVALID_OPTION`. */
export function resolveOptions<All extends Declarations>(
  owner: string,
  declarations: All,
  given: Partial<OptionsOf<All>> | undefined,
): Resolved<All> {
  return resolveAt({ owner, path: '' }, declarations, given) as Resolved<All>;
}

/** Only checks what is there. It is for options that are laid over others, and for those of each call. */
export function checkOptions(owner: string, declarations: Declarations, given: object | undefined): void {
  checkAt({ owner, path: '' }, declarations, given);
}

export function resolveAt(place: OptionPlace, declarations: Declarations, given: unknown): Record<string, unknown> {
  const values = knownValues(place, declarations, given);
  const resolved: Record<string, unknown> = {};
  for (const [name, declared] of Object.entries(declarations)) {
    const inner = placeOf(name, place);
    if (declared.required && values[name] === undefined)
      throw new RollcallError('INVALID_OPTION', `${place.owner} needs the option ${inner.path}.`);
    resolved[name] = declared.resolve(values[name], inner);
  }
  return resolved;
}

export function checkAt(place: OptionPlace, declarations: Declarations, given: unknown): void {
  const values = knownValues(place, declarations, given);
  for (const name of Object.keys(values))
    if (values[name] !== undefined) declarations[name]?.resolve(values[name], placeOf(name, place));
}

function placeOf(name: string, { owner, path }: OptionPlace): OptionPlace {
  return { owner, path: path ? `${path}.${name}` : name };
}

function knownValues(place: OptionPlace, declarations: Declarations, given: unknown = {}): Record<string, unknown> {
  if (!isObject(given)) {
    const subject = place.path ? `Set ${place.path} to` : `${place.owner} takes`;
    const off = place.mayBeFalse ? ' or to false to switch it off,' : '';
    // A string in place of options may be a URL with a password.
    const shown =
      typeof given === 'string' && !/^\w{0,10}$/.test(given)
        ? 'text'
        : Array.isArray(given)
          ? 'a list'
          : JSON.stringify(given);
    throw new RollcallError('INVALID_OPTION', `${subject} an object of options,${off} not to ${shown}.`);
  }
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(declarations, name) || given[name] === undefined) continue;
    const names = Object.keys(declarations);
    const meant = nearestName(name, names);
    const off = place.mayBeFalse ? `, and "${place.path}: false" switches it off` : '';
    const hint = meant ? `; did you mean ${placeOf(meant, place).path}?` : `. It has ${names.join(', ')}${off}.`;
    throw new RollcallError(
      'INVALID_OPTION',
      `${place.owner} has no option ${quote(placeOf(name, place).path)}${hint}`,
    );
  }
  return given;
}

/** Those of the values that the declarations name, for passing a part of one's options on. */
export function pickOptions<All extends Declarations, Given extends object>(
  declarations: All,
  given: Given,
): Pick<Given, keyof All & keyof Given> {
  const entries = Object.entries(given).filter(([name]) => Object.hasOwn(declarations, name));
  return Object.fromEntries(entries) as Pick<Given, keyof All & keyof Given>;
}
