export type { Decrypter } from './sources/decrypted-sources';
export { reloadOnEdit, type ReloadOptions } from './files/file-watch';
export type { ParsedFiles } from './formats/settings-file';
export { type Flag, type LoadOptions, loadSettings } from './load-settings';
export type { Property, Source } from './sources/property';
export type { ReviewRules } from './review/review-rules';
export type { Settings } from './settings';
