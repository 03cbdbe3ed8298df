export { type Flag, type LoadOptions, loadSettings } from './load-settings';
export type { ReviewRules } from './review';
export type { Settings } from './settings';
