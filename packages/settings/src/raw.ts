// Settings that are made from sources, or sent to another process as plain data.
export { copyOf, fromCopy, Settings, type SettingsCopy } from './settings';
