import {
  type Finding,
  type KeyStore,
  RollcallError,
  type Setting,
  type SettingsReader,
  type SettingsSchema,
  type SettingValues,
} from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { finding } from '@rollcall/core/settings';
import { Binder, keysOf, matchesOf, type OnInvalid } from './binder';
import { namedPath } from './files/locations';
import { parseKeyStore } from './formats/key-store';
import { reviewSources } from './review/review';
import type { ReviewRules } from './review/review-rules';
import { Placeholders } from './sources/placeholders';
import { invalidAt, matchesIn, type Property, type Source } from './sources/property';
import { withQuotesNamed } from './sources/quotes';

/** Settings that were not read, though they were probably meant to be. */
export interface PassedOver {
  /** Says which, and how to have them read. */
  readonly warning: string;
  readonly sources: readonly Source[];
}

interface SettingsParts {
  profiles?: readonly string[];
  files?: readonly string[];
  stamp?: string;
  missingImports?: readonly string[];
  /** What went amiss in finding the files. */
  findings?: readonly Finding[];
  passedOver?: readonly PassedOver[];
  /** Default: the same sources. */
  placeholderSources?: readonly Source[];
  onInvalid?: OnInvalid;
  /** An earlier load of the same settings. What was read from it counts as read. */
  earlier?: Settings;
}

/** Settings as plain data, which can be sent to another process. */
export interface SettingsCopy {
  sources: readonly Source[];
  parts: Pick<SettingsParts, 'profiles' | 'files' | 'missingImports' | 'findings' | 'passedOver'>;
  read: Map<string, Setting>;
  referenced: Set<Property>;
}

/** Layered settings, read through schemas. */
export class Settings implements SettingsReader {
  readonly profiles: readonly string[];
  /** The files that were read. */
  readonly files: readonly string[];
  /** @internal Tells whether those files have changed since. */
  readonly stamp: string;
  /** The optional imports that were not there. */
  readonly missingImports: readonly string[];
  /** By message, as a key may be read many times. */
  readonly #findings: Map<string, Finding>;
  readonly #passedOver: readonly PassedOver[];
  readonly #sources: readonly Source[];
  readonly #placeholders: Placeholders;
  readonly #binder: Binder;
  readonly #read: Map<string, Setting>;

  /** `sources` run from the highest priority to the lowest. */
  constructor(sources: readonly Source[], parts: SettingsParts = {}) {
    this.profiles = parts.profiles ?? [];
    this.files = parts.files ?? [];
    this.stamp = parts.stamp ?? '';
    this.missingImports = parts.missingImports ?? [];
    this.#findings = new Map(parts.findings?.map((each) => [each.message, each]));
    this.#passedOver = parts.passedOver ?? [];
    this.#read = new Map(parts.earlier ? parts.earlier.#read : []);
    this.#sources = sources;
    this.#placeholders = new Placeholders(parts.placeholderSources ?? sources);
    const onInvalid: OnInvalid = (error, setting) => {
      const explained = this.#withOwnQuotes(error);
      if (!parts.onInvalid) throw explained;
      parts.onInvalid(explained, setting);
    };
    this.#binder = new Binder(this.#placeholders, onInvalid, this.#doubt.bind(this));
  }

  /** @internal */
  static copy(settings: Settings): SettingsCopy {
    const { profiles, files, missingImports, doubts: findings } = settings;
    const parts = { profiles, files, missingImports, findings, passedOver: settings.#passedOver };
    return { sources: settings.#sources, parts, read: settings.#read, referenced: settings.#placeholders.referenced };
  }

  /** @internal */
  static from({ sources, parts, read, referenced }: SettingsCopy): Settings {
    const settings = new Settings(sources, parts);
    for (const [keys, setting] of read) settings.#read.set(keys, setting);
    for (const property of referenced) settings.#placeholders.referenced.add(property);
    return settings;
  }

  read<const Schema extends SettingsSchema>(schema: Schema): SettingValues<Schema> {
    return this.#bind(schema, this.#binder);
  }

  /** As `read`, but a bad value reads as absent and is not reported. It is for keys that may turn out not to matter. */
  peek<const Schema extends SettingsSchema>(schema: Schema): SettingValues<Schema> {
    const ignore = (): void => undefined;
    return this.#bind(schema, new Binder(this.#placeholders, ignore, ignore));
  }

  #bind<Schema extends SettingsSchema>(schema: Schema, binder: Binder): SettingValues<Schema> {
    for (const setting of Object.values(schema)) this.#read.set(keysOf(setting).join(), setting);
    return binder.bind(schema, this.#sources) as SettingValues<Schema>;
  }

  filesNamedBy(schema: SettingsSchema): string[] {
    return Object.values(schema)
      .filter(({ type }) => type === 'file')
      .flatMap((setting) => {
        const [match] = this.#sources.flatMap((source) =>
          keysOf(setting).flatMap((key) => matchesOf(setting, source, key).slice(-1)),
        );
        const text = match && this.#placeholders.valueOf(match.property).trim();
        return (text ? namedPath(text, match.property) : undefined) ?? [];
      });
  }

  openKeyStore(setting: Setting, bytes: Buffer, password: string): KeyStore {
    const refusing = <Result>(work: () => Result): Result => {
      try {
        return work();
      } catch (error) {
        throw this.explained(this.refuse(setting, messageOf(error)));
      }
    };
    const store = refusing(() => parseKeyStore(bytes, password));
    return { aliases: store.aliases, key: (alias, keyPassword) => refusing(() => store.key(alias, keyPassword)) };
  }

  names(prefix: string, { withoutEnvironment = false } = {}): string[] {
    const spellings = new Map<string, string>();
    for (const source of this.#sources) {
      if (source.isEnvironment && withoutEnvironment) continue;
      // One spelling of each; the last is a file's, which can show case.
      for (const { rest } of matchesIn(source, prefix)) if (rest[0]) spellings.set(rest[0].name, rest[0].text);
    }
    return [...spellings.values()];
  }

  refuse(setting: Setting | string, problem: string): RollcallError {
    return this.#withOwnQuotes(this.#errorAt(setting, problem));
  }

  /** @internal What has been found doubtful in the values that were read so far. */
  get doubts(): Finding[] {
    return [...this.#findings.values()];
  }

  /** Adds to an error which of the values that were read are in quotes. Whatever refused one cannot know its place. */
  explained<Thrown>(error: Thrown): Thrown | RollcallError {
    return withQuotesNamed(error, this.doubts);
  }

  #withOwnQuotes<Thrown>(error: Thrown): Thrown | RollcallError {
    const named = this.doubts.filter(({ key }) => key !== undefined && messageOf(error).includes(key));
    return withQuotesNamed(error, named);
  }

  #errorAt(setting: Setting | string, problem: string): RollcallError {
    const keys = typeof setting === 'string' ? [setting] : keysOf(setting);
    const sentence = problem.endsWith('?') ? problem : `${problem}.`;
    const [match] = this.#sources.flatMap((source) => keys.flatMap((key) => matchesIn(source, key)));
    if (!match) return new RollcallError('INVALID_SETTING', `${keys[0] ?? ''} ${sentence}`);
    const { property, rest } = match;
    return invalidAt(
      property.origin,
      `${rest.length === 0 || property.key.startsWith('--') ? property.key : (keys[0] ?? '')} ${sentence}`,
    );
  }

  warn(setting: Setting | string, problem: string): void {
    const key = typeof setting === 'string' ? setting : setting.key;
    this.#doubt(finding('warning', 'DOUBTFUL_VALUE', this.#errorAt(setting, problem).message, key));
  }

  #doubt(doubt: Finding): void {
    this.#findings.set(doubt.message, doubt);
  }

  /** A copy of plain data, in whose texts each value that was decrypted is hidden. It is for showing to people. */
  redacted<Data>(data: Data): Data {
    const hide = (_key: string, value: unknown) =>
      typeof value === 'string' ? this.#placeholders.redact(value) : value;
    return JSON.parse(JSON.stringify(data, hide)) as Data;
  }

  /** The warnings about settings that were passed over, for those that hold a key under one of the prefixes. */
  passedOverWith(prefixes: readonly string[]): string[] {
    const holdsAny = (source: Source): boolean => prefixes.some((prefix) => matchesIn(source, prefix).length > 0);
    return this.#passedOver.flatMap(({ warning, sources }) => (sources.some(holdsAny) ? warning : []));
  }

  /** Those of the keys that are written with nothing under them anywhere, each with its place. */
  emptyHeadings(keys: readonly string[]): string[] {
    return keys.flatMap((key) => {
      const matches = this.#sources.flatMap((source) => matchesIn(source, key));
      const isEmpty = matches.every(({ rest, property }) => rest.length === 0 && property.text === '');
      return isEmpty && matches[0] ? `${key} (${matches[0].property.origin})` : [];
    });
  }

  /** Finds the keys that are wrong or have no effect. Call it after everything has been read, here or in the `earlier` load. */
  review(rules: ReviewRules, earlier?: Settings): Finding[] {
    const { referenced } = this.#placeholders;
    const read = [...this.#read.values(), ...(earlier ? earlier.#read.values() : [])];
    return [
      ...this.#passedOver.map(({ warning }) => finding('warning', 'PASSED_OVER', warning)),
      ...this.#findings.values(),
      ...reviewSources(this.#sources, read, (property) => referenced.has(property), rules),
    ];
  }
}

/** What has been read from these counts as read from the copy. */
export function copyOf(settings: Settings): SettingsCopy {
  return Settings.copy(settings);
}

export function fromCopy(copy: SettingsCopy): Settings {
  return Settings.from(copy);
}
