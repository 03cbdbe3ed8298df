// Declaring and checking options.
export { type Credentials, CREDENTIALS_OPTIONS } from './credentials';
export type { Declarations, Option, OptionsOf, Resolved } from './declarations';
export { option } from './kinds';
export { requireRange } from './range';
export { readOptions, schemaOf, settingOf } from './read-options';
export { checkOptions, pickOptions, resolveOptions } from './resolve';
