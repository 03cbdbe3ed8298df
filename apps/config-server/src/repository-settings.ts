// The back ends' keys that are not simply the value of an option. The others are declared with their options.
import { DIRECTORY_OPTIONS, GIT_OPTIONS, SVN_OPTIONS, VAULT_OPTIONS } from '@rollcall/config/options';
import type { SettingsSchema } from '@rollcall/core';
import { schemaOf } from '@rollcall/core/options';

export const SECRET = { type: 'text', secret: true, emptyIsAbsent: true } as const;
const SECONDS = { type: 'integer', max: 2_000_000 } as const;

// prettier-ignore
export const SVN_SETTINGS = {
  timeoutSecs: { key: 'timeout', ...SECONDS, about: 'The seconds for which the remote may stay silent; 0 for ten minutes. Default 5.' },
  refreshSecs: { key: 'refresh-rate', ...SECONDS, min: -2_000_000, about: 'Seconds between fetches. Default 0, for every request; negative for never.' },
  order: { key: 'order', type: 'integer', min: -(2 ** 31), about: 'Among several active back ends, the lowest wins.' },
} as const satisfies SettingsSchema;

// prettier-ignore
const ONE_GIT = {
  ...SVN_SETTINGS,
  hostKey: { key: 'host-key', type: 'text', about: "The SSH server's key. Default: from `known_hosts`." },
  hostKeyAlgorithm: { key: 'host-key-algorithm', type: 'text', about: 'Its type. The key itself says that, so this may be left out.' },
} as const satisfies SettingsSchema;

/** Keys that ask for what always holds here. They are read only so that they are not reported as unknown. */
// prettier-ignore
const IDLE_KEYS = {
  forcePull: { key: 'force-pull', type: 'boolean', about: '' },
  deleteUntracked: { key: 'delete-untracked-branches', type: 'boolean', about: '' },
  ignoreLocalSsh: { key: 'ignore-local-ssh-settings', type: 'boolean', about: '' },
} as const satisfies SettingsSchema;

/** Keys that are read only so that the value which would serve wrong settings is refused. */
const SUBMODULES = { cloneSubmodules: { key: 'clone-submodules', type: 'boolean', about: '' } } as const;
const LABEL_ORDER = { lastLabelWins: { key: 'last-label-wins', type: 'boolean', about: '' } } as const;

// prettier-ignore
export const GIT_SETTINGS = {
  ...ONE_GIT,
  repos: {
    key: 'repos',
    type: 'named',
    about: 'More repositories, each with a `pattern` and the keys above, or with only its URI as the value.',
    fields: {
      ...schemaOf(GIT_OPTIONS),
      ...ONE_GIT,
      ...IDLE_KEYS,
      ...SUBMODULES,
      bareUri: { key: '', ...SECRET, about: '' },
      patterns: { key: 'pattern', type: 'list', about: '' },
    },
  },
} as const satisfies SettingsSchema;

// prettier-ignore
export const NATIVE_SETTINGS = {
  locations: { key: 'search-locations', type: 'list', about: 'Folders; the last wins. Default: `config`, beside the settings.' },
  order: SVN_SETTINGS.order,
} as const satisfies SettingsSchema;

// prettier-ignore
export const VAULT_CONNECTION = {
  scheme: { key: 'scheme', type: 'choice', choices: ['http', 'https'], about: 'Default `http`.' },
  host: { key: 'host', type: 'text', about: 'Default `127.0.0.1`.' },
  port: { key: 'port', type: 'integer', min: 1, max: 65_535, about: 'Default 8200.' },
  ca: { key: 'trust-certificate', type: 'file', about: "PEM certificates to trust. This key is Rollcall's own." },
  skipSslValidation: { key: 'skip-ssl-validation', type: 'boolean', about: 'Default false.' },
  timeoutSecs: SVN_SETTINGS.timeoutSecs,
} as const satisfies SettingsSchema;

// prettier-ignore
export const VAULT_SIGN_IN = {
  authentication: { key: 'authentication', type: 'choice', choices: ['TOKEN', 'APPROLE', 'KUBERNETES'], about: 'How the server gets its token. Default `TOKEN`.' },
  roleId: { key: 'app-role.role-id', ...SECRET, about: 'For `APPROLE`.' },
  secretId: { key: 'app-role.secret-id', ...SECRET, about: 'Its secret, unless the role needs none.' },
  appRolePath: { key: 'app-role.app-role-path', type: 'text', about: 'Where that method is mounted. Default `approle`.' },
  kubernetesRole: { key: 'kubernetes.role', type: 'text', emptyIsAbsent: true, about: 'For `KUBERNETES`.' },
  kubernetesPath: { key: 'kubernetes.kubernetes-path', type: 'text', about: 'Where that method is mounted. Default `kubernetes`.' },
  podTokenFile: { key: 'kubernetes.service-account-token-file', type: 'text', about: "Default: the pod's own." },
} as const satisfies SettingsSchema;

// prettier-ignore
export const VAULT_SETTINGS = {
  ...VAULT_CONNECTION,
  ...VAULT_SIGN_IN,
  kvVersion: { key: 'kv-version', type: 'integer', min: 1, max: 2, about: 'Default 1.' },
  order: SVN_SETTINGS.order,
} as const satisfies SettingsSchema;

/** All the keys of each back end. */
export const SCHEMAS = {
  git: { ...schemaOf(GIT_OPTIONS), ...GIT_SETTINGS, ...IDLE_KEYS, ...SUBMODULES },
  svn: { ...schemaOf(SVN_OPTIONS), ...SVN_SETTINGS },
  native: { ...schemaOf(DIRECTORY_OPTIONS), ...NATIVE_SETTINGS, ...LABEL_ORDER },
  vault: { ...schemaOf(VAULT_OPTIONS), ...VAULT_SETTINGS },
};

export const BACK_END_FIELDS = { ...SCHEMAS.git, ...SCHEMAS.native, ...SCHEMAS.vault };

// prettier-ignore
export const REPOSITORY_SETTINGS = {
  dir: { key: 'rollcall.config-server.dir', type: 'text', about: 'Serve this folder, whatever else is set; `--dir`.' },
  git: { key: 'rollcall.config-server.git', ...SECRET, about: 'Serve this git URI, whatever else is set; `--git`.' },
  failOnError: { key: 'spring.cloud.config.server.fail-on-composite-error', type: 'boolean', about: 'Default true.' },
  defaultLabel: { key: 'spring.cloud.config.server.default-label', type: 'text', about: 'For repositories that name none, apart from Vault.' },
  composite: {
    key: 'spring.cloud.config.server.composite',
    type: 'objects',
    about: "Several back ends; the first wins. Each has a `type` (`git`, `svn`, `native` or `vault`) and that type's keys.",
    fields: { ...BACK_END_FIELDS, type: { key: 'type', type: 'choice', choices: ['git', 'svn', 'native', 'vault'], about: '' } },
  },
} as const satisfies SettingsSchema;
