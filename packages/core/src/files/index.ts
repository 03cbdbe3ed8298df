// Watching and replacing files.
export { replaceFile } from './replace-file';
export { stampBeforeReading, stampOf, watchFiles } from './watch-files';
export { BEAT_MS, FileLock, touch } from './file-lock';
