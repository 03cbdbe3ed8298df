import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';
import type { Environment, PropertySource } from '../../environment';
import { flatten, isRecord } from '../../json-properties';
import type { Query, Repository, RepositoryHealth } from '../repository';
import { requireInScope, secretNames } from './secret-names';
import { VAULT_CONNECTION_OPTIONS, VaultApi, type VaultReply } from './vault-api';
import { RateLimitError, SignInError, VaultError } from './vault-error';
import { HealthProbe, type Verdict } from './vault-health';
import { readerWith, type VaultReader } from './vault-reader';
import { VaultSession } from './vault-session';
import type { VaultSignIn } from './vault-sign-in';

/** For this long after a caller's token has done what the server's could not, the repository is still of use. */
const CALLERS_COUNT_FOR_MS = 5 * 60_000;
const UNUSABLE_SECRET = 'The shared secret cannot be served.';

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
  /** Whether a secret's name ends in a label, as in `orders,default,main`. */
  enableLabel: option.flag({ default: false, key: 'enable-label' }),
  /** With `enableLabel`, the label of a request that names none. */
  defaultLabel: option.text({ default: 'main', key: 'default-label' }),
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
  readonly #health = new HealthProbe(() => this.#probe());
  #isVersionConfirmed = false;
  #servedByCallersTokenAtMs = -Infinity;

  constructor(given: VaultOptions = {}) {
    const options = resolveOptions('A Vault repository', VAULT_OPTIONS, given);
    const { token, signIn, logger } = options;
    const access = signIn ?? token;
    this.#options = options;
    this.#api = new VaultApi(options);
    this.#outage = new OutageLog(logger, 'Reading Vault');
    this.#session = access ? new VaultSession(this.#api, options.backend, access, logger) : undefined;
  }

  async start(): Promise<void> {
    await this.#session?.start();
  }

  async stop(): Promise<void> {
    await this.#session?.stop();
  }

  async environment(query: Query): Promise<Environment> {
    let failure: unknown = new RollcallError('INVALID_ARGUMENT', 'Send a Vault token in the header X-Config-Token.');
    const callers = query.token ? readerWith(this.#api, this.#options.backend, query.token) : undefined;
    for (const reader of [this.#session, callers].filter((each) => each !== undefined)) {
      try {
        const sources = await this.#sources(query, reader);
        if (reader === callers) this.#servedByCallersTokenAtMs = performance.now();
        this.#outage.succeeded();
        return { sources };
      } catch (error) {
        failure = error;
        if (isRefusal(error)) continue;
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
    return [{ name: this.#options.name, ...(await this.#health.verdict()) }];
  }

  async #probe(): Promise<Verdict> {
    const session = this.#session;
    try {
      await (session ? this.#readWhatAllNeed(session) : this.#api.requireUp());
      const { upkeepFailure } = session ?? {};
      if (!upkeepFailure) return { state: 'up' };
      return { state: 'up', reason: `${publicReasonOf(upkeepFailure)} The server's present token still works.` };
    } catch (error) {
      const reason = publicReasonOf(error);
      if (error instanceof RateLimitError) return { state: 'up', reason };
      const servesCallers = performance.now() - this.#servedByCallersTokenAtMs < CALLERS_COUNT_FOR_MS;
      if (!isRefusal(error) || !servesCallers) return { state: 'down', reason };
      // A refusal may be an old one, which says nothing of how Vault is now.
      return this.#api.requireUp().then(
        () => ({ state: 'up', reason: `${reason} Only callers with a Vault token of their own are served.` }),
        (outage: unknown) => ({ state: 'down', reason: publicReasonOf(outage) }),
      );
    }
  }

  /** Fails only if every request would. A refusal of one app's secret, or one label's, is that caller's affair. */
  async #readWhatAllNeed(session: VaultSession): Promise<void> {
    const { defaultKey, enableLabel } = this.#options;
    await session.requireToken();
    if (defaultKey && !enableLabel && !session.hasUseLimit) {
      await this.#sources({ apps: [], profiles: [] }, session);
      return;
    }
    const mount = await session.lookUpMount();
    if (mount.status === 403) {
      const reason = "The server's token has no rights in the engine, or nothing is mounted as its backend.";
      throw new VaultError('REPOSITORY_REFUSED', reason, reason);
    }
    if (mount.status !== 200) throw this.#api.unexpected(mount);
    this.#checkVersionIn(mount);
  }

  async #sources(query: Query, reader: VaultReader): Promise<PropertySource[]> {
    const names = secretNames(query, this.#options);
    const found = await Promise.all(names.map(({ key }) => this.#read(key, reader))).catch(async (error: unknown) => {
      // A policy names the paths of one version, so those of the other are refused.
      if (codeOf(error) === 'REPOSITORY_REFUSED') await this.#checkVersion(reader);
      throw error;
    });
    for (const [index, name] of names.entries())
      if (query.scope && found[index]?.length) requireInScope(query.scope, name, this.#options);
    const sources = found.flat();
    // To an engine of version 1, the paths of version 2 are merely secrets that are not there.
    if (sources.length > 0) this.#isVersionConfirmed = true;
    else if (this.#options.kvVersion === 2) await this.#checkVersion(reader);
    return sources;
  }

  async #checkVersion(reader: VaultReader): Promise<void> {
    if (!this.#isVersionConfirmed) this.#checkVersionIn(await reader.lookUpMount());
  }

  #checkVersionIn({ document: { data } }: VaultReply): void {
    if (!isRecord(data)) return;
    const version = isRecord(data.options) && data.options.version === '2' ? 2 : 1;
    if (version !== this.#options.kvVersion) throw this.#wrongVersion(version);
    this.#isVersionConfirmed = true;
  }

  #wrongVersion(version: number): RollcallError {
    const problem = `is version ${version}; set kv-version to ${version}`;
    return this.#api.failure(`the engine ${problem}`, `The engine ${problem}.`);
  }

  async #read(key: string, reader: VaultReader): Promise<PropertySource[]> {
    const { backend, kvVersion, pathToKey, namespace } = this.#options;
    const path = [backend, kvVersion === 2 ? 'data' : '', pathToKey, key].filter(Boolean).join('/');
    const reply = await reader.read(path);
    const { status, complaint, document } = reply;
    // Vault says nothing more about a secret that is missing or deleted, so a 404 with a reason is a mistake of ours.
    if (status === 404 && !complaint) return [];
    if (status === 404 && complaint.includes('versioned K/V')) throw this.#wrongVersion(2);
    const where = namespace ? ` in the namespace ${quote(namespace)}` : '';
    if (status === 404 && complaint.includes('no handler for route'))
      throw this.#api.failure(`nothing is mounted at ${quote(backend)}${where}`, 'Nothing is mounted as the backend.');
    if (status === 403) {
      const reason = complaint.includes('invalid token') ? '; it has expired, or was revoked' : '';
      throw new VaultError(
        'REPOSITORY_REFUSED',
        `Vault does not let this token read ${quote(path)}${where}${reason}.`,
        "Vault does not let the server's token read the shared secret.",
      );
    }
    if (status !== 200) throw this.#api.unexpected(reply, where && `, asked${where}`);

    const name = `vault:${key}`;
    const data = kvVersion === 2 && isRecord(document.data) ? document.data.data : document.data;
    if (!isRecord(data))
      throw this.#api.failure(`${quote(key)} is not a secret of KV version ${kvVersion}`, UNUSABLE_SECRET);
    try {
      const properties = flatten('', data, name);
      return properties.length > 0 ? [{ name, properties }] : [];
    } catch (error) {
      throw this.#api.failure(`${quote(key)} cannot be served, as ${messageOf(error)}`, UNUSABLE_SECRET);
    }
  }
}

/** Whether another token might fare better. */
function isRefusal(error: unknown): boolean {
  return codeOf(error) === 'REPOSITORY_REFUSED' || error instanceof SignInError;
}

function publicReasonOf(error: unknown): string {
  return error instanceof VaultError ? error.publicReason : 'Vault cannot be read.';
}
