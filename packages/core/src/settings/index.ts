// Schemas of settings keys.
export { finding, messagesOf } from './findings';
export { LEAVE_OPEN, OPEN_SETTINGS } from './open';
export { describeNumeric, type NumericSetting, parseBoolean, parseNumeric } from './scalars';
export { listsByName, prefixed, readLayers, relaxed } from './settings-schema';
export { refuseSlips } from './slips';
export { JAVA_PARTS, keysUnder, PROXY_KEYS } from './spring-keys';
