import type { Setting, SettingsReader, SettingsSchema } from '../settings/settings-schema';
import { LONGEST_TIMER_MS } from '../time/waiting';
import type { Declarations, Option, OptionsOf } from './declarations';
import { option } from './kinds';

const NAME = /<\w+>/;
/** Ribbon's keys for all clients have no name in front. */
const NAME_IN_FRONT = /^\[<\w+>\.\]/;

/**
 * Reads the options that have a key. `prefix` goes in front of each. `name` is the client or command that they are for,
 * whose own keys beat those for all. What no key mentions is left out, so that it yields to the program's own options.
 */
export function readOptions<All extends Declarations>(
  settings: SettingsReader,
  declarations: All,
  { name = 'default', prefix = '' } = {},
): Partial<OptionsOf<All>> {
  const read = (declared: Option, key: string): unknown => {
    const values = spellingsOf(key, name).map((each) => settings.read({ value: settingOf(declared, each) }).value);
    const value = values.findLast((each) => each !== undefined);
    return declared.inSeconds && typeof value === 'number' ? value * 1000 : value;
  };
  const readAll = (all: Declarations, front: string): object => {
    const entries = Object.entries(all).map(([field, declared]): [string, unknown] => {
      if (declared.key === undefined) return [field, undefined];
      const key = front + declared.key;
      if (!declared.fields) return [field, read(declared, key)];
      const values = readAll(declared.fields, key && `${key}.`);
      const isOn = hasSwitch(declared, key) ? read(option.flag(), `${key}.enabled`) : undefined;
      return [field, isOn !== false && (isOn || Object.keys(values).length > 0 ? values : undefined)];
    });
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  };
  return readAll(declarations, prefix);
}

/** Whether `<key>.enabled` switches a group on and off. We add no keys under Spring's prefixes. */
export function hasSwitch(declared: Option, key: string): boolean {
  return declared.isOn !== undefined && key.startsWith('rollcall.');
}

/** The setting that stands for an option, as `refuse` and `warn` take it. */
export function settingOf(declared: Option, key = declared.key ?? ''): Setting {
  const { type = 'text', aliases, secret, emptyIsAbsent, choices = [], min, max, inSeconds } = declared;
  const common = { key, aliases, secret, emptyIsAbsent, about: '' };
  if (type === 'choice') return { ...common, type, choices };
  if (!inSeconds) return { ...common, type, min, max };
  const [least, most] = [Math.ceil((min ?? 0) / 1000), Math.floor((max ?? LONGEST_TIMER_MS) / 1000)];
  return { ...common, type: 'integer', min: least, max: most };
}

/** The settings for those options that have a key, for use as the `fields` of a list's items. Groups are not supported. */
export function schemaOf(declarations: Declarations): SettingsSchema {
  const keyed = Object.entries(declarations).filter(([, { key }]) => key !== undefined);
  return Object.fromEntries(keyed.map(([name, declared]) => [name, settingOf(declared)]));
}

/** For all, and then for the one name. */
function spellingsOf(key: string, name: string): string[] {
  if (NAME_IN_FRONT.test(key)) return ['', `${name}.`].map((front) => front + key.replace(NAME_IN_FRONT, ''));
  return [...new Set(['default', name].map((each) => key.replace(NAME, () => each)))];
}
