export { type ReloadOptions, reloadOnEdit } from './file-watch';
export type { RemoteSources } from './file-sources';
export { type Flag, type LoadOptions, loadSettings } from './load-settings';
export type { ReviewRules } from './review';
export { Settings } from './settings';

// For programs that serve settings files, as the config server does.
export { EXTENSIONS, MAX_FILE_BYTES, parseSettingsFile } from './formats/settings-file';
export { writeJson, writeProperties, writeYaml } from './formats/write';
export { Placeholders } from './placeholders';
export { activeProfiles, isActive } from './profiles';
export { environmentSource, property, type Property, type Source } from './property';
