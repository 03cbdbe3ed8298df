// An option is declared once, as a property of a plain object. The comment above it is its sentence in the manual, and
// `npm run docs` adds the default.
//
//   export const EJECTION_OPTIONS = {
//     /** 5xx replies in a row. */
//     failures: option.integer({ default: 5, min: 1, key: 'failures' }),
//   };
//   export interface EjectionOptions extends OptionsOf<typeof EJECTION_OPTIONS> {}
//
// `resolveOptions` checks what a program gives and fills in the defaults, and `readOptions` reads the keys.
import type { Setting } from '../settings/settings-schema';

/** Where an option stands, for messages. */
export interface OptionPlace {
  /** Such as `A balancer`. */
  readonly owner: string;
  /** Such as `retry.nextServer`. Empty for the whole. */
  readonly path: string;
  /** Whether `false` may stand there, to switch something off. */
  readonly mayBeFalse?: boolean;
}

/** How settings spell an option. */
export interface OptionKey {
  /** A group's key, which may be empty, stands in front of those in it. `<name>` stands for a client or a command, or `default` for all. */
  readonly key?: string;
  readonly aliases?: readonly string[];
  /** Its value never appears in a message. */
  readonly secret?: boolean;
  /** An empty secret reads as absent, and is not refused. */
  readonly emptyIsAbsent?: boolean;
  /** The key counts whole seconds, and the option milliseconds. */
  readonly inSeconds?: boolean;
}

export interface Option<Given = unknown, Resolved = unknown, IsRequired extends boolean = boolean> extends OptionKey {
  /** The type of its setting. */
  readonly type?: Exclude<Setting['type'], 'items' | 'named' | 'objects'>;
  readonly required?: IsRequired;
  readonly default: Resolved;
  readonly min?: number;
  readonly max?: number;
  readonly choices?: readonly string[];
  /** Those of a group. */
  readonly fields?: Declarations;
  /** For a group that `false` switches off: whether it is on by default. */
  readonly isOn?: boolean;
  /** Checks a value, and gives it with any defaults. */
  resolve(given: Given | undefined, place: OptionPlace): Resolved;
}

export type Declarations = Readonly<Record<string, Option>>;

type GivenOf<Declared> = Declared extends Option ? Exclude<Parameters<Declared['resolve']>[0], undefined> : never;
type Needed = { readonly required?: true };

/** What a program may give. */
export type OptionsOf<All> = {
  -readonly [Name in keyof All as All[Name] extends Needed ? Name : never]: GivenOf<All[Name]>;
} & { -readonly [Name in keyof All as All[Name] extends Needed ? never : Name]?: GivenOf<All[Name]> };

/** The same, with the defaults. */
export type Resolved<All> = {
  -readonly [Name in keyof All]: All[Name] extends Option ? ReturnType<All[Name]['resolve']> : never;
};
