// The declarations of the options that have settings keys.
export { DIRECTORY_OPTIONS } from './repositories/directory';
export { GIT_OPTIONS } from './repositories/git/git';
export { SVN_OPTIONS } from './repositories/svn';
export { VAULT_OPTIONS } from './repositories/vault/vault';
export { CONFIG_API_OPTIONS } from './server/options';
