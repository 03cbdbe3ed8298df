import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Environment, PropertySource } from '../../environment';
import { flatten, isRecord } from '../../json-properties';
import type { Query, Repository, RepositoryHealth } from '../repository';
import { describe, VAULT_CONNECTION_OPTIONS, VaultApi } from './vault-api';
import { VaultSession, type VaultSignIn } from './vault-session';

export const VAULT_OPTIONS = {
  /** The server's own token, which it renews. A caller's `X-Config-Token` is used only where this is missing or refused. */
  token: option.text({ key: 'token', secret: true, emptyIsAbsent: true }),
  /** Gets the server its token, in place of `token`. */
  signIn: option.value<VaultSignIn>(),
  /** Where the KV engine is mounted. */
  backend: option.text({ default: 'secret', key: 'backend' }),
  /** The version of that engine. */
  kvVersion: option.value<1 | 2>({ default: 1 }),
  /** A path between the mount and the keys. */
  pathToKey: option.text({ default: '', key: 'path-to-key' }),
  /** The secret that all apps share. */
  defaultKey: option.text({ default: 'application', key: 'default-key' }),
  /** What stands between an app and a profile in a secret's name. */
  profileSeparator: option.text({ default: ',', key: 'profile-separator' }),
  /** For health. */
  name: option.text({ default: 'vault' }),
  ...VAULT_CONNECTION_OPTIONS,
  logger: option.logger,
};

export interface VaultOptions extends OptionsOf<typeof VAULT_OPTIONS> {}

/** Vault's key-value engine. Nothing is cached, as what a caller may read depends on its token. */
export class VaultRepository implements Repository {
  readonly #options: Resolved<typeof VAULT_OPTIONS>;
  readonly #api: VaultApi;
  readonly #session: VaultSession | undefined;
  readonly #outage: OutageLog;
  #isVersionConfirmed = false;

  constructor(given: VaultOptions = {}) {
    const options = resolveOptions('A Vault repository', VAULT_OPTIONS, given);
    const { token, signIn, logger } = options;
    const access = signIn ?? token;
    this.#options = options;
    this.#api = new VaultApi(options);
    this.#outage = new OutageLog(logger, 'Reading Vault');
    this.#session = access ? new VaultSession(this.#api, access, logger) : undefined;
  }

  async start(): Promise<void> {
    await this.#session?.start();
  }

  async stop(): Promise<void> {
    await this.#session?.stop();
  }

  async environment(query: Query): Promise<Environment> {
    let failure: unknown = new RollcallError('INVALID_ARGUMENT', 'Send a Vault token in the header X-Config-Token.');
    for await (const token of this.#tokens(query.token)) {
      try {
        const sources = await this.#sources(query, token);
        this.#outage.succeeded();
        return { sources };
      } catch (error) {
        failure = error;
        if (codeOf(error) === 'REPOSITORY_REFUSED') continue;
        this.#outage.failed(error);
        break;
      }
    }
    throw failure;
  }

  file(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  async health(): Promise<RepositoryHealth[]> {
    const isUp = !this.#session?.isSignedOut && (await this.#api.isUp());
    return [{ name: this.#options.name, state: isUp ? 'up' : 'down' }];
  }

  /** Each is asked for only once the one before it has been refused. */
  async *#tokens(callers: string | undefined): AsyncGenerator<string> {
    if (this.#session) {
      const own = await this.#session.token();
      yield own;
      const newer = await this.#session.successorOf(own);
      if (newer) yield newer;
    }
    if (callers) yield callers;
  }

  async #sources({ apps, profiles, scope }: Query, token: string): Promise<PropertySource[]> {
    const { defaultKey, profileSeparator, kvVersion } = this.#options;
    const names = [...new Set([defaultKey, ...apps])].filter(Boolean);
    const keys = [undefined, ...profiles.filter((name) => name !== 'default')]
      .flatMap((profile) => names.map((name) => ({ name, profile })))
      .reverse();
    const read = ({ name, profile }: (typeof keys)[number]): Promise<PropertySource[]> =>
      this.#read(profile === undefined ? name : name + profileSeparator + profile, token);
    const found = await Promise.all(keys.map(read)).catch(async (error: unknown) => {
      // A policy names the paths of one version, so those of the other are refused.
      if (codeOf(error) === 'REPOSITORY_REFUSED') await this.#checkVersion(token);
      throw error;
    });
    for (const [index, { name, profile }] of keys.entries()) {
      // No app has a comma in its name, so with that separator no profile can spell one.
      if (profile === undefined || profileSeparator === ',' || found[index]?.length === 0) continue;
      if (name === defaultKey) scope?.requireUnclaimed(name + profileSeparator + profile);
      else scope?.requireProfile(name, profile, profileSeparator);
    }
    const sources = found.flat();
    // To an engine of version 1, the paths of version 2 are merely secrets that are not there.
    if (sources.length > 0) this.#isVersionConfirmed = true;
    else if (kvVersion === 2) await this.#checkVersion(token);
    return sources;
  }

  async #checkVersion(token: string): Promise<void> {
    if (this.#isVersionConfirmed) return;
    const { backend, kvVersion } = this.#options;
    // Vault's own command line asks here, and any token with a right under the mount may.
    const { data } = (await this.#api.call(['sys/internal/ui/mounts', backend], { token })).document;
    if (!isRecord(data)) return;
    const version = isRecord(data.options) && data.options.version === '2' ? 2 : 1;
    if (version !== kvVersion) throw this.#wrongVersion(version);
    this.#isVersionConfirmed = true;
  }

  #wrongVersion(version: number): RollcallError {
    return this.#api.failure(`the engine is version ${version}; set kv-version to ${version}`);
  }

  async #read(key: string, token: string): Promise<PropertySource[]> {
    const { backend, kvVersion, pathToKey, namespace } = this.#options;
    const path = [backend, kvVersion === 2 ? 'data' : '', pathToKey, key].filter(Boolean).join('/');
    const reply = await this.#api.call([path], { token });
    const { status, complaint, document } = reply;
    // Vault says nothing more about a secret that is missing or deleted, so a 404 with a reason is a mistake of ours.
    if (status === 404 && !complaint) return [];
    if (status === 404 && complaint.includes('versioned K/V')) throw this.#wrongVersion(2);
    const where = namespace ? ` in the namespace ${quote(namespace)}` : '';
    if (status === 404 && complaint.includes('no handler for route'))
      throw this.#api.failure(`nothing is mounted at ${quote(backend)}${where}`);
    if (status === 403) {
      const reason = complaint.includes('invalid token') ? '; it has expired, or was revoked' : '';
      throw new RollcallError(
        'REPOSITORY_REFUSED',
        `Vault does not let this token read ${quote(path)}${where}${reason}.`,
      );
    }
    if (status !== 200) throw this.#api.failure(`${describe(reply)}${where && `, asked${where}`}`);

    const name = `vault:${key}`;
    const data = kvVersion === 2 && isRecord(document.data) ? document.data.data : document.data;
    if (!isRecord(data)) throw this.#api.failure(`${quote(key)} is not a secret of KV version ${kvVersion}`);
    try {
      const properties = flatten('', data, name);
      return properties.length > 0 ? [{ name, properties }] : [];
    } catch (error) {
      throw this.#api.failure(`${quote(key)} cannot be served, as ${messageOf(error)}`);
    }
  }
}
