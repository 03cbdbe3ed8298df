// Finding the keys that are misspelt or have no effect.
export { combinedRules } from './review-rules';
