// Watching and replacing files.
export { replaceFile } from './replace-file';
export { stampBeforeReading, stampOf, watchFiles } from './watch-files';
