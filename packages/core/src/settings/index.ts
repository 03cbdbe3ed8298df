// Schemas of settings keys.
export { describeNumeric, parseBoolean, parseNumeric } from './scalars';
export { listsByName, prefixed, readLayers, relaxed } from './settings-schema';
