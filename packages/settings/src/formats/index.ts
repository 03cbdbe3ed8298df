// Reading and writing YAML, properties and JSON.
export { MAX_FILE_BYTES, parseServedFile, readSettingsFile } from './settings-file';
export { writeJson, writeProperties, writeYaml } from './write';
