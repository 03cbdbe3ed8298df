import type { RollcallError } from '../errors';

interface Described {
  /** In Spring's canonical spelling, such as `eureka.server.disable-delta`. */
  readonly key: string;
  /** Other keys for the same thing, used when `key` is not set. */
  readonly aliases?: readonly string[];
  /** One sentence for the reference, with the default. */
  readonly about: string;
  /** Its value never appears in a message. */
  readonly secret?: boolean;
  /** It narrows what is allowed, so an empty value is refused, and does not read as absent. */
  readonly isLimit?: boolean;
  /** An empty secret is refused, as it could leave a door open, unless this says that it reads as absent. */
  readonly emptyIsAbsent?: boolean;
}

export type Setting = Described &
  (
    | { readonly type: 'text' | 'boolean' | 'map' }
    /** With `mayBeEmpty`, a list that is set to nothing comes back empty rather than undefined. */
    | { readonly type: 'list'; readonly mayBeEmpty?: boolean }
    /**
     * A list whose items have any shape, flattened to keys such as `0` and `1.args.name`. A placeholder that nothing
     * sets stays as text, since the items may have a `${...}` syntax of their own.
     */
    | { readonly type: 'items' }
    /** Objects by name, in the order written. A field with the key `''` takes a plain value given to the name. */
    | { readonly type: 'named'; readonly fields: SettingsSchema }
    | { readonly type: 'choice'; readonly choices: readonly string[] }
    /** Durations come back in milliseconds, and sizes in bytes. */
    | { readonly type: 'integer' | 'number' | 'duration' | 'size'; readonly min?: number; readonly max?: number }
    /** The contents of the file that the value names, or the value itself if it is PEM text. */
    | { readonly type: 'file' }
    /** A list of objects, whose fields have keys of their own. */
    | { readonly type: 'objects'; readonly fields: SettingsSchema }
  );

export type SettingsSchema = Readonly<Record<string, Setting>>;

interface ValueByType {
  text: string;
  boolean: boolean;
  list: string[];
  map: Record<string, string>;
  items: Record<string, string>;
  integer: number;
  number: number;
  duration: number;
  size: number;
  file: Buffer;
}

type ValueOf<Declared extends Setting> = Declared extends { choices: readonly (infer Choice)[] }
  ? Choice
  : Declared extends { fields: infer Fields extends SettingsSchema }
    ? Declared extends { type: 'named' }
      ? Map<string, SettingValues<Fields>>
      : SettingValues<Fields>[]
    : ValueByType[Declared['type'] & keyof ValueByType];

/** A setting that is absent or empty is undefined. */
export type SettingValues<Schema extends SettingsSchema> = { -readonly [Name in keyof Schema]?: ValueOf<Schema[Name]> };

/** A private key and its certificate chain, in PEM. */
export interface StoredKey {
  key: string;
  cert: string;
}

export interface KeyStore {
  /** Those of its private keys, in lower case. */
  readonly aliases: readonly string[];
  /** By default the first key, opened with the store's password. Throws `INVALID_SETTING` if there is no such key. */
  key(alias?: string, keyPassword?: string): StoredKey;
}

/** Lets a package turn settings into its options without knowing how they are stored. `@rollcall/settings` is one. */
export interface SettingsReader {
  /** The files that were read, the main one first. */
  readonly files?: readonly string[];
  /** Throws `INVALID_SETTING` at the first bad value. */
  read<const Schema extends SettingsSchema>(schema: Schema): SettingValues<Schema>;
  /** The paths that the schema's settings of the type `file` name. */
  filesNamedBy?(schema: SettingsSchema): string[];
  /** Opens the JKS or PKCS #12 store that was read for a setting of the type `file`. */
  openKeyStore?(setting: Setting, bytes: Buffer, password: string): KeyStore;
  /** The names that follow a prefix, as written: for `hystrix.command`, the commands. */
  names(prefix: string, options?: { withoutEnvironment?: boolean }): string[];
  /** An error that says where a key is set, for a problem that its type alone cannot show. */
  refuse(setting: Setting | string, problem: string): RollcallError;
  /** The same for a problem that can be lived with. The program tells of it when it reviews its settings. */
  warn?(setting: Setting | string, problem: string): void;
}

/** The same settings with a prefix before each key, for keys that hold the name of a client or a command. */
export function prefixed<const Schema extends SettingsSchema>(prefix: string, schema: Schema): Schema {
  const entries = Object.entries(schema).map(([name, setting]) => {
    const aliases = setting.aliases?.map((alias) => `${prefix}.${alias}`);
    return [name, { ...setting, key: `${prefix}.${setting.key}`, aliases }];
  });
  return Object.fromEntries(entries) as Schema;
}

/** Reads under several prefixes. A later prefix beats an earlier one, whichever source each is set in. */
export function readLayers<const Schema extends SettingsSchema>(
  settings: SettingsReader,
  schema: Schema,
  prefixes: readonly string[],
): SettingValues<Schema> {
  return Object.assign(
    {},
    ...prefixes.map((prefix) => settings.read(prefixed(prefix, schema))),
  ) as SettingValues<Schema>;
}

/** `first-name`, `firstName` and `first_name` are one name. */
export function relaxed(text: string): string {
  return text.toLowerCase().replace(/[-_]/g, '');
}

/** For a `map` whose values may be YAML lists, which come as `name.0`, `name.1`. */
export function listsByName(map: Readonly<Record<string, string>> = {}): Map<string, string[]> {
  const lists = new Map<string, string[]>();
  for (const [key, value] of Object.entries(map)) {
    const name = key.replace(/\.\d+$/, '');
    lists.set(name, [...(lists.get(name) ?? []), value]);
  }
  return lists;
}
