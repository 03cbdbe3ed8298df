import { DISCOVERY_KEYS, JAVA_PARTS, keysUnder, OTHER_SERVERS, SERVER_KEYS } from '@rollcall/service/internal';
import { combinedRules } from '@rollcall/settings/internal';

const SERVER = 'spring.cloud.config.server';

const under = (names: string): string[] => keysUnder(SERVER, names);
const falseUnder = (names: string): Record<string, string> =>
  Object.fromEntries(under(names).map((key) => [key, 'false']));

const OWN_KEYS = {
  decrypts: true,
  owned: [SERVER, 'encrypt', 'rollcall.config-server', 'rollcall.security'],
  agreed: falseUnder(
    'encrypt.plain-text-encrypt git.clone-submodules vault.enable-label vault.skip-ssl-validation reverse-location-order',
  ),
  inert: {
    'plain files are served as they are stored; keep secrets in .yml or .properties files':
      under('encrypt.plain-text-encrypt'),
    'submodules are not read; list each as a repository under composite': under('git.clone-submodules'),
    "git's and svn's own settings, such as https_proxy and an SSH agent, apply": under(
      `git.proxy git.passphrase git.preferred-authentications git.azure svn.passphrase svn.strict-host-key-checking`,
    ),
    'Vault has no labels here; put the label in default-key or backend': under(
      'vault.enable-label vault.default-label',
    ),
    'Vault is called directly, with a token, and checked against vault.trust-certificate': keysUnder(
      `${SERVER}.vault`,
      'app-role aws-ec2 aws-iam azure-msi gcp-gce gcp-iam kubernetes pcf ssl proxy skip-ssl-validation',
    ),
    'the back ends are git, subversion, native and vault; move these settings into one': under(
      'aws-secretsmanager awsparamstore awss3 credhub gcp-parameter-manager gcp-secret-manager gcs jdbc mongodb redis',
    ),
    'a later location or label always wins; write them in that order': under(
      'reverse-location-order native.last-label-wins',
    ),
    'each label in a list must exist; ask only for those that do': under('<name>.continue-on-multiple-label-failure'),
    'the key is encrypt.key; export the private key there as PEM text': ['encrypt.key-store'],
  },
  idle: {
    [JAVA_PARTS]: [
      ...under(
        `bootstrap enabled health monitor strip-document-from-yaml native.version native.fail-on-error vault.full-key-path
         default-application-name default-profile ignore-unresolvable-nested-placeholders`,
      ),
      'encrypt.fail-on-error',
    ],
  },
};

export const REVIEW_RULES = combinedRules(
  OWN_KEYS,
  SERVER_KEYS,
  DISCOVERY_KEYS,
  OTHER_SERVERS.registry,
  OTHER_SERVERS.gateway,
);
