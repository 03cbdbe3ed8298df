export { type Cipher, type CipherOptions, createCipher } from './cipher';
export { cipherFrom } from './cipher-settings';
export { ConfigClient, type ConfigClientOptions, type ConfigEvents, type ConfigSchema } from './client/config-client';
export {
  checkConnection,
  type FollowOptions,
  type LiveSettings,
  type LiveSettingsOptions,
  loadLiveSettings,
} from './client/live-settings';
export type { ConfigConnectionOptions, ConfigRetryOptions } from './client/options';
export type { Environment, PropertySource } from './environment';
export {
  type CompositeOptions,
  CompositeRepository,
  PatternRepository,
  type PatternRoute,
} from './repositories/combined';
export { type DirectoryOptions, DirectoryRepository } from './repositories/directory';
export { type GitOptions, GitRepository } from './repositories/git/git';
export type { PlainFile, Query, Repository, RepositoryHealth } from './repositories/repository';
export { type SvnOptions, SvnRepository } from './repositories/svn';
export { type VaultOptions, VaultRepository } from './repositories/vault/vault';
export type { VaultSignIn } from './repositories/vault/vault-sign-in';
export type { ConfigApiOptions, MonitorOptions } from './server/options';
export { createConfigApi } from './server/config-api';
export type { HookSecrets } from './server/push-hooks';
