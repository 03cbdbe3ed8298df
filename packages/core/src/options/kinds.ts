import { RollcallError } from '../errors';
import { type Logger, silentLogger } from '../logging/logger';
import { type Clock, type Random, systemClock } from '../time/clock';
import type { Declarations, Option, OptionKey, OptionPlace } from './declarations';
import { requireRange } from './range';
import { checkAt, resolveAt } from './resolve';

interface Range {
  /** Default 0. */
  readonly min?: number;
  /** Default: the longest timer, which suits counts too. */
  readonly max?: number;
}

/** An option is always there once it is resolved if it is required or has a default. */
interface Kind<Value, Extra = unknown> {
  (spec: OptionKey & Extra & { required: true }): Option<Value, Value, true>;
  (spec: OptionKey & Extra & { default: Value }): Option<Value, Value, false>;
  (spec?: OptionKey & Extra): Option<Value, Value | undefined, false>;
}

type Spec = Partial<Omit<Option, 'resolve'>>;
type FieldsFor<Values> = { readonly [Name in keyof Values]-?: Option<unknown, Values[Name]> };

const TOP: OptionPlace = { owner: 'A group', path: '' };

function declared(spec: Spec, check?: (given: unknown, place: OptionPlace) => void): Option {
  return {
    default: undefined,
    ...spec,
    resolve(given, place) {
      if (given === undefined) return spec.default;
      check?.(given, place);
      return given;
    },
  };
}

function plain<Value>(type: Option['type']): Kind<Value> {
  return ((spec: Spec = {}) => declared({ type, ...spec })) as Kind<Value>;
}

/** Text would pass for a list of its letters. */
const list = ((spec: Spec = {}) =>
  declared({ type: 'list', ...spec }, (given, { path }) => {
    if (typeof given === 'string') throw new RollcallError('INVALID_OPTION', `Set ${path} to a list, and not to text.`);
  })) as Kind<readonly string[]>;

function numeric<Value = number>(type: Option['type'], { mayBeFalse = false } = {}): Kind<Value, Range> {
  return ((spec: Spec = {}) =>
    declared({ type, ...spec }, (given, { path }) => {
      if (given !== spec.default && !(mayBeFalse && given === false))
        requireRange({ [path]: given as number }, spec.min ?? 0, spec.max);
    })) as Kind<Value, Range>;
}

/** Anything that the compiler alone checks, such as a function or a logger. */
function value<Value>(spec: Spec & { required: true }): Option<Value, Value, true>;
function value<Value>(spec: Spec & { default: Value }): Option<Value, Value, false>;
function value<Value>(spec?: Spec): Option<Value, Value | undefined, false>;
function value(spec: Spec = {}): Option {
  return declared(spec);
}

function choice<const Choice extends string>(
  choices: readonly Choice[],
  spec: OptionKey & { default: NoInfer<Choice> },
): Option<Choice, Choice, false> {
  return declared({ type: 'choice', choices, ...spec }, (given, { path }) => {
    if (!choices.includes(given as Choice))
      throw new RollcallError('INVALID_OPTION', `Set ${path} to one of ${choices.join(', ')}.`);
  }) as Option<Choice, Choice, false>;
}

/** Options inside another, which have their defaults even if it is left out. */
function group<Given, Values = Required<Given>>(
  fields: FieldsFor<Values>,
  spec: OptionKey = {},
): Option<Given, Values, false> {
  const resolve = (given: unknown, place: OptionPlace): Values => resolveAt(place, fields, given) as Values;
  return { ...spec, fields, resolve, default: resolve({}, TOP) };
}

/** The same, but `false` switches it off. With a key under `rollcall`, so does `<key>.enabled`. */
function switchable<Given, Values = Required<Given>>(
  fields: FieldsFor<Values>,
  spec: OptionKey & { isOn: boolean },
): Option<Given | false, Values | false, false> {
  const resolve = (given: unknown = spec.isOn, place: OptionPlace): Values | false =>
    given !== false && (resolveAt({ ...place, mayBeFalse: true }, fields, given === true ? {} : given) as Values);
  return { ...spec, fields, resolve, default: resolve(undefined, TOP) };
}

/** Options that are checked here, and get their defaults from the part that takes them. */
function nested<Given>(
  fields: Declarations,
  spec: OptionKey & { mayBeFalse?: boolean } = {},
): Option<Given, Given | undefined, false> {
  return declared({ ...spec, fields }, (given, place) => {
    // `flag && { ... }` is a common way to leave options out.
    const isSwitch = given === false || (given === true && spec.mayBeFalse);
    if (!isSwitch) checkAt({ ...place, mayBeFalse: spec.mayBeFalse }, fields, given);
  }) as Option<Given, Given | undefined, false>;
}

/** A list or a map, each of whose values is such options. */
function each<Given extends object>(fields: Declarations): Option<Given, Given | undefined, false> {
  return declared({}, (given, place) => {
    for (const [name, item] of Object.entries(given as object))
      checkAt({ ...place, path: `${place.path}[${name}]` }, fields, item);
  }) as Option<Given, Given | undefined, false>;
}

/** What most parts take. A table has them as `logger: option.logger`, and so on. */
export const COMMON_OPTIONS = {
  /** Default: nothing is logged. */
  logger: value<Logger>({ default: silentLogger }),
  /** For tests. Default: the system's clock. */
  clock: value<Clock>({ default: systemClock }),
  /** For tests. Default `Math.random`. */
  random: value<Random>({ default: () => Math.random() }),
};

/** The kinds of option. */
export const option = {
  integer: numeric('integer'),
  number: numeric('number'),
  /** In milliseconds. */
  duration: numeric('duration'),
  /** In milliseconds, or `false` for none. */
  durationOrFalse: numeric<number | false>('duration', { mayBeFalse: true }),
  /** In bytes. */
  size: numeric('size'),
  flag: plain<boolean>('boolean'),
  text: plain<string>('text'),
  list,
  /** PEM text, which settings give as a file. */
  pem: plain<string | Buffer>('file'),
  choice,
  value,
  group,
  switchable,
  nested,
  each,
  ...COMMON_OPTIONS,
};
