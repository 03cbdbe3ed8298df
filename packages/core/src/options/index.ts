// Declaring and checking options.
export { CLOCK_OPTIONS, type Credentials, CREDENTIALS_OPTIONS, LOGGER_OPTIONS, RANDOM_OPTIONS } from './common';
export type { Declarations, Option, OptionsOf, Resolved } from './declarations';
export { option } from './kinds';
export { requireRange } from './range';
export { readOptions, schemaOf, settingOf } from './read-options';
export { checkOptions, pickOptions, resolveOptions } from './resolve';
