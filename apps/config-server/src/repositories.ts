import { join } from 'node:path';
import {
  CompositeRepository,
  DirectoryRepository,
  type GitOptions,
  GitRepository,
  PatternRepository,
  type Repository,
  SvnRepository,
  type VaultOptions,
  VaultRepository,
  type VaultSignIn,
} from '@rollcall/config';
import { DIRECTORY_OPTIONS, GIT_OPTIONS, SVN_OPTIONS, VAULT_OPTIONS } from '@rollcall/config/options';
import { type Logger, RollcallError, type SettingValues } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { layered } from '@rollcall/core/collections';
import { pickOptions, schemaOf } from '@rollcall/core/options';
import { prefixed } from '@rollcall/core/settings';
import type { Settings } from '@rollcall/settings';
import { locate } from '@rollcall/settings/files';
import {
  type BACK_END_FIELDS,
  REPOSITORY_SETTINGS,
  SCHEMAS,
  VAULT_CONNECTION,
  VAULT_SIGN_IN,
} from './repository-settings';
import { defaultFolder, refuseIfExposed } from './served-folder';
import { flawOfPrivateKey, hostKeyLine } from './ssh-keys';

const SERVER = 'spring.cloud.config.server';
const TYPES_BY_PROFILE = { vault: 'vault', git: 'git', subversion: 'svn', native: 'native' } as const;
const OTHER_BACK_ENDS = [
  'jdbc',
  'redis',
  'credhub',
  'mongodb',
  'awss3',
  'awsparamstore',
  'awssecretsmanager',
  'gcs',
  'secret-manager',
  'parameter-manager',
];

type BackEndType = keyof typeof SCHEMAS;
type Values = SettingValues<typeof BACK_END_FIELDS> & Partial<GitOptions> & Pick<VaultOptions, 'token' | 'namespace'>;

interface BackEnd {
  type: BackEndType | undefined;
  /** Where it stands in the settings, after the common prefix. */
  name: string;
  values: Values;
}

/** Builds the repository that the flags, the profiles or the `composite` list ask for. */
export class RepositoryFactory {
  /** Those of its parts that are folders on this machine. */
  readonly folders: DirectoryRepository[] = [];

  constructor(
    private readonly settings: Settings,
    private readonly logger: Logger,
  ) {}

  create(): Repository {
    const { failOnError, defaultLabel } = this.settings.read(REPOSITORY_SETTINGS);
    // As in Spring, Vault goes by its own default label alone.
    const members = this.#chosen().map((each) =>
      this.#build(each.type === 'vault' ? each : { ...each, values: { defaultLabel, ...each.values } }),
    );
    return new CompositeRepository(members, { failOnError, logger: this.logger });
  }

  #chosen(): BackEnd[] {
    const { settings } = this;
    const { dir, git: uri, composite = [] } = settings.read(REPOSITORY_SETTINGS);
    // A bad value matters only in a back end that is used.
    const all = Object.entries(TYPES_BY_PROFILE).map(([profile, type]) => {
      const values: Values = settings.peek(prefixed(`${SERVER}.${type}`, SCHEMAS[type]));
      return { profile, type, isNamed: Boolean(values.uri ?? values.locations) };
    });

    if (dir !== undefined && uri !== undefined)
      throw settings.refuse(REPOSITORY_SETTINGS.dir, 'cannot go with --git; choose one');
    if (dir !== undefined) return [this.#read('native', { locations: [dir] })];
    if (uri !== undefined) return [this.#read('git', { uri })];
    const other = settings.profiles.find((profile) => OTHER_BACK_ENDS.includes(profile));
    if (other)
      throw settings.refuse(
        'spring.profiles.active',
        `asks for ${other}; the back ends are git, subversion, native and vault`,
      );

    const active = all.filter(({ profile }) => settings.profiles.includes(profile));
    if (composite.length > 0 && (active.length === 0 || settings.profiles.includes('composite'))) {
      return composite.map(({ type, ...values }, index) => ({
        type,
        name: `composite[${index}]`,
        values: type === 'vault' ? this.#withSharedAccess(values) : values,
      }));
    }
    const order = ({ values }: BackEnd): number => values.order ?? 2 ** 31;
    if (active.length > 0) return active.map(({ type }) => this.#read(type)).sort((a, b) => order(a) - order(b));
    const named = all.find(({ isNamed }) => isNamed);
    if (named) return [this.#read(named.type)];
    // A bad value may be why none seems to be named.
    for (const { type } of all) this.#read(type);
    throw new RollcallError('INVALID_SETTING', `No repository is named; use --dir, --git or ${SERVER}.git.uri.`);
  }

  #read(type: BackEndType, given: Values = {}): BackEnd {
    const values = this.settings.read(prefixed(`${SERVER}.${type}`, SCHEMAS[type]));
    return { type, name: type, values: { ...values, ...given } };
  }

  /** Spring takes a composite's token from the keys under `vault`, and teams write the other ways in there too. */
  #withSharedAccess(own: Values): Values {
    const signsIn = Boolean(own.token ?? own.roleId ?? own.kubernetesRole);
    const { namespace, token } = VAULT_OPTIONS;
    const connection = { ...schemaOf({ namespace }), ...VAULT_CONNECTION };
    const shared = signsIn ? connection : { ...connection, ...schemaOf({ token }), ...VAULT_SIGN_IN };
    return layered<Values>(this.settings.read(prefixed(`${SERVER}.vault`, shared)), own);
  }

  #build({ type, name, values }: BackEnd): Repository {
    const need = <Value>(value: Value | undefined, key: string): Value => this.#need(name, value, key);
    switch (need(type, 'a type')) {
      case 'native': {
        if (values.lastLabelWins === false)
          throw this.settings.refuse(
            `${SERVER}.${name}.last-label-wins`,
            'cannot be false, as the last label of a request always wins; have clients list theirs in that order, and remove this key',
          );
        const named = values.locations?.map((location) => this.#folder(location));
        if (named) refuseIfExposed(this.settings, `${SERVER}.${name}`, named);
        const locations = named ?? [defaultFolder(this.settings, `${SERVER}.${name}`)];
        const folder = new DirectoryRepository({
          ...pickOptions(DIRECTORY_OPTIONS, values),
          name,
          locations,
          logger: this.logger,
        });
        this.folders.push(folder);
        return folder;
      }
      case 'svn':
        return new SvnRepository({
          ...pickOptions(SVN_OPTIONS, this.#remote(name, values)),
          uri: need(values.uri, 'a uri'),
        });
      case 'vault': {
        const { scheme = 'http', host = '127.0.0.1', port = 8_200, kvVersion, ca, skipSslValidation } = values;
        return new VaultRepository({
          ...pickOptions(VAULT_OPTIONS, this.#remote(name, values)),
          url: `${scheme}://${formatAddress(host, port)}`,
          token: values.token?.trim(),
          signIn: this.#signIn(name, values),
          kvVersion: kvVersion === 2 ? 2 : 1,
          tls: { ca, rejectUnauthorized: !skipSslValidation },
        });
      }
      case 'git':
        return this.#git(name, values, need(values.uri, 'a uri'));
    }
  }

  #need<Value>(name: string, value: Value | undefined, key: string): Value {
    if (value === undefined) throw this.settings.refuse(`${SERVER}.${name}`, `needs ${key}`);
    return value;
  }

  #signIn(name: string, values: Values): VaultSignIn | undefined {
    const { authentication, roleId, secretId, kubernetesRole, podTokenFile } = values;
    const warnIfUnused = (value: unknown, key: string, method: string): void => {
      if (value !== undefined && authentication !== method)
        this.settings.warn(`${SERVER}.${name}.${key}`, `has no effect, as authentication is not ${method}`);
    };
    warnIfUnused(roleId, 'app-role', 'APPROLE');
    warnIfUnused(kubernetesRole, 'kubernetes', 'KUBERNETES');
    if (authentication === 'KUBERNETES') {
      const role = this.#need(name, kubernetesRole, 'kubernetes.role');
      const tokenFile = podTokenFile && this.#folder(podTokenFile);
      return { method: 'kubernetes', role, tokenFile, path: values.kubernetesPath };
    }
    if (authentication !== 'APPROLE') return undefined;
    // With a token, Spring would use it to ask Vault for the ids that are missing.
    if (values.token !== undefined) this.#need(name, secretId, 'app-role.secret-id, which is not fetched with a token');
    return {
      method: 'approle',
      roleId: this.#need(name, roleId?.trim(), 'app-role.role-id'),
      secretId: secretId?.trim(),
      path: values.appRolePath,
    };
  }

  #git(name: string, values: Values, uri: string): Repository {
    const main = new GitRepository({ ...this.#gitOptions(name, values), uri });
    // As in Spring, the other repositories share the way in, and not the layout.
    const shared = { ...values, uri: undefined, defaultLabel: undefined, searchPaths: undefined };
    const routes = Array.from(values.repos ?? [], ([key, { patterns = [key], bareUri, ...own }]) => {
      const place = `${name}.repos.${key}`;
      const merged = layered<Values>(shared, own);
      const ownUri = this.#need(place, merged.uri ?? bareUri, 'a uri');
      const options = this.#gitOptions(place, merged);
      // Two entries for one remote must not fetch into one folder.
      return {
        patterns,
        repository: new GitRepository({
          ...options,
          baseDir: options.baseDir && join(options.baseDir, encodeURIComponent(place)),
          uri: ownUri,
        }),
      };
    });
    return new PatternRepository(routes, main);
  }

  #gitOptions(name: string, values: Values) {
    if (values.cloneSubmodules)
      throw this.settings.refuse(
        `${SERVER}.${name}.clone-submodules`,
        'cannot be true, as submodules are not read, so apps would lack the settings in them; list each as a repository under composite, and remove this key',
      );
    return pickOptions(GIT_OPTIONS, this.#remote(name, values));
  }

  #remote(name: string, values: Values) {
    const { timeoutSecs, refreshSecs, privateKey, passphrase, hostKey, baseDir } = values;
    const flaw = privateKey && flawOfPrivateKey(privateKey, passphrase);
    if (flaw) this.settings.warn(`${SERVER}.${name}.private-key`, flaw);
    const knownHost = hostKey && hostKeyLine(hostKey);
    if (hostKey && !knownHost) this.settings.warn(`${SERVER}.${name}.host-key`, 'is no public key of SSH');
    return {
      ...values,
      name,
      hostKey: knownHost ?? hostKey,
      baseDir: baseDir && this.#folder(baseDir),
      timeoutMs: timeoutSecs === undefined ? undefined : (timeoutSecs || 600) * 1000,
      refreshIntervalMs: refreshSecs && refreshSecs * 1000,
      logger: this.logger,
    };
  }

  #folder(location: string): string {
    return locate(location, this.settings.files[0]);
  }
}
