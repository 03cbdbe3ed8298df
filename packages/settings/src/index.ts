export { type ReloadOptions, reloadOnEdit } from './file-watch';
export { type Flag, type LoadOptions, loadSettings } from './load-settings';
export type { ReviewRules } from './review';
export { Settings } from './settings';
