import type { SettingsSchema } from '@rollcall/core';
import type { ReviewRules } from '@rollcall/settings';

const SERVER = 'spring.cloud.config.server';

// prettier-ignore
export const CONFIG_SERVER_SETTINGS = {
  contextPath: { key: 'server.servlet.context-path', type: 'text', about: 'A path in front of `prefix`. The actuator under it redirects to the root.' },
  prefix: { key: `${SERVER}.prefix`, type: 'text', about: 'A path in front of every route. Default: none.' },
  overrides: { key: `${SERVER}.overrides`, type: 'map', about: 'Values for every app, above all others. Write `\\${` to leave a placeholder to the client.' },
  acceptEmpty: { key: `${SERVER}.accept-empty`, type: 'boolean', about: 'False for 404 where there are no sources. Default true.' },
  decrypt: { key: `${SERVER}.encrypt.enabled`, type: 'boolean', about: 'False to leave `{cipher}` values to the clients. Default true.' },
} as const satisfies SettingsSchema;

const under = (...keys: string[]): string[] => keys.map((key) => `${SERVER}.${key}`);

export const REVIEW_RULES: ReviewRules = {
  owned: [SERVER, 'encrypt', 'rollcall.config-server', 'rollcall.security', 'spring.security'],
  inert: {
    'plain files are served as they are stored': under('encrypt.plain-text-encrypt'),
    'submodules are not read': under('git.clone-submodules'),
    "git's own settings, such as https_proxy and an SSH agent, apply": under(
      'git.proxy',
      'git.passphrase',
      'git.preferred-authentications',
    ),
    'Vault has no labels here': under('vault.enable-label', 'vault.default-label'),
    "they set up the Java server's own parts": [
      ...under(
        'bootstrap',
        'enabled',
        'health',
        'monitor',
        'strip-document-from-yaml',
        'native.version',
        'native.fail-on-error',
      ),
      'spring.security.user.roles',
      'encrypt.fail-on-error',
    ],
  },
};
