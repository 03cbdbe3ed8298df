export type { Decrypter } from './decrypted-sources';
export { type ReloadOptions, reloadOnEdit } from './file-watch';
export { type Flag, type LoadOptions, loadSettings } from './load-settings';
export type { Property, Source } from './property';
export type { Assessment } from './review';
export type { ReviewRules } from './review-rules';
export type { Settings } from './settings';
