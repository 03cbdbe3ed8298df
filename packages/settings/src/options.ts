// For a function that takes these options too.
export { LOAD_OPTIONS } from './load-settings';
