import type { Finding, Setting } from '@rollcall/core';
import { finding, JAVA_PARTS, keysUnder } from '@rollcall/core/settings';
import { DISCOVERY_KEYS, OTHER_SERVERS, reviewRules, SERVER_KEYS } from '@rollcall/server';
import type { Settings } from '@rollcall/settings';

const SERVER = 'spring.cloud.config.server';

const under = (names: string): string[] => keysUnder(SERVER, names);
const allUnder = (names: string, value: string): Record<string, string> =>
  Object.fromEntries(under(names).map((key) => [key, value]));

const OWN_KEYS = {
  owned: [SERVER, 'encrypt'],
  security: under('monitor.<name>.webhook-secret'),
  agreed: allUnder('monitor.<name>.enabled monitor.<name>.validation-enabled', 'true'),
  inert: {
    "git's and svn's own settings, such as https_proxy and an SSH agent, apply": under(
      `git.proxy git.preferred-authentications git.azure svn.passphrase svn.strict-host-key-checking`,
    ),
    'Vault is called directly, signed in to by token, AppRole or Kubernetes, and checked against vault.trust-certificate':
      keysUnder(`${SERVER}.vault`, 'aws-ec2 aws-iam azure-msi gcp-gce gcp-iam pcf ssl proxy'),
    'the back ends are git, subversion, native and vault; move these settings into one': under(
      'aws-secretsmanager awsparamstore awss3 credhub gcp-parameter-manager gcp-secret-manager gcs jdbc mongodb redis',
    ),
    'each label in a list must exist; ask only for those that do': under('<name>.continue-on-multiple-label-failure'),
    "a hook's secret is checked if it is set, for GitHub, GitLab, Gitea, Gogs and Bitbucket": under(
      'monitor.gitee monitor.gitee.webhook-secret monitor.<name>.validation-enabled monitor.<name>.enabled',
    ),
    'no client is called; a Rollcall client hears of a change by itself, and a Spring client needs a call to its /actuator/refresh':
      under('monitor.http'),
  },
  idle: {
    [JAVA_PARTS]: [
      ...under(
        `enabled health strip-document-from-yaml native.version native.fail-on-error vault.full-key-path
         vault.app-role.role monitor.ignored-paths monitor.max-dashes monitor.max-paths
         default-application-name default-profile ignore-unresolvable-nested-placeholders`,
      ),
      'encrypt.fail-on-error',
      'encrypt.key-store.type',
    ],
  },
};

export const REVIEW_RULES = reviewRules(
  ['config-server', 'client', 'service'],
  OWN_KEYS,
  SERVER_KEYS,
  DISCOVERY_KEYS,
  OTHER_SERVERS.registry,
  OTHER_SERVERS.gateway,
);

/** What Spring does and this server does not, where going on without it would leave a door open or serve wrong values. */
const REFUSED = {
  bootstrap:
    'the server takes no settings from its repository, so a password there would not guard it; copy those that it needs into its own file, and remove this key',
  'encrypt.plain-text-encrypt':
    "plain files would be served with their {cipher} values still encrypted; move each into the app's settings, name it in the file by a placeholder, and remove this key",
  'reverse-location-order':
    'a plain file would come from another folder than you expect; put the folder that should win last, and remove this key',
};

export function refusedKeys(settings: Settings): Finding[] {
  return Object.entries(REFUSED).flatMap(([name, reason]) => {
    const setting: Setting = { key: `${SERVER}.${name}`, type: 'boolean', about: '' };
    if (!settings.read({ isAsked: setting }).isAsked) return [];
    return finding('error', 'INVALID', settings.refuse(setting, `cannot be true, as ${reason}`).message, setting.key);
  });
}
