// Finding settings files and their imports.
export type { RemoteSources } from './file-sources';
export { profileVariants, withoutHints } from './imports';
export { locate } from './locations';
