// For Rollcall's other packages. Any release may change these.
export type { RemoteSources } from './file-sources';
export { MAX_FILE_BYTES, parseServedFile, readSettingsFile } from './formats/settings-file';
export { writeJson, writeProperties, writeYaml } from './formats/write';
export { profileVariants, withoutHints } from './imports';
export { buildMentions, type JavaPart, type JavaSources, javaSourcesBeside } from './java/java-sources';
export { locate } from './locations';
export { Placeholders } from './placeholders';
export { activeProfiles, isActive, platformOf, widened } from './profiles';
export { CIPHER_MARK, environmentSource, property } from './property';
export { combinedRules } from './review-rules';
export { copyOf, fromCopy, Settings, type SettingsCopy } from './settings';
