import type { ConnectionOptions } from 'node:tls';
import { RollcallError } from '@rollcall/core';
import { messageOf, parseHttpUrl, quote } from '@rollcall/core/internal';
import type { Environment, PropertySource } from '../environment';
import { httpGet } from '../http-get';
import { flatten, isRecord, parseJson } from '../json-properties';
import type { Query, Repository, RepositoryHealth } from './repository';

export interface VaultOptions {
  /** Default `http://127.0.0.1:8200`. */
  url?: string;
  /** For callers that send no `X-Config-Token`. */
  token?: string;
  /** Where the KV engine is mounted. Default `secret`. */
  backend?: string;
  /** Default 1. */
  kvVersion?: 1 | 2;
  /** A path between the mount and the keys. */
  pathToKey?: string;
  /** The secret that all apps share. Default `application`. */
  defaultKey?: string;
  /** Default `,`. */
  profileSeparator?: string;
  namespace?: string;
  /** Default 5,000. */
  timeoutMs?: number;
  tls?: ConnectionOptions;
  /** For health. Default `vault`. */
  name?: string;
}

/** Vault's key-value engine. Nothing is cached, as what a caller may read depends on its token. */
export class VaultRepository implements Repository {
  readonly #options: VaultOptions;
  readonly #origin: string;

  constructor(options: VaultOptions = {}) {
    const url = parseHttpUrl(options.url ?? 'http://127.0.0.1:8200');
    if (!url)
      throw new RollcallError('INVALID_OPTION', "Vault's address is not valid; write it like https://vault:8200.");
    this.#options = options;
    this.#origin = url.origin;
  }

  async environment({ apps, profiles, token = this.#options.token }: Query): Promise<Environment> {
    const { defaultKey = 'application', profileSeparator = ',' } = this.#options;
    if (!token) throw new RollcallError('INVALID_ARGUMENT', 'Send a Vault token in the header X-Config-Token.');
    const names = [...new Set([defaultKey, ...apps])].filter(Boolean);
    const suffixes = ['', ...profiles.filter((name) => name !== 'default').map((name) => profileSeparator + name)];
    const keys = suffixes.flatMap((suffix) => names.map((name) => name + suffix)).reverse();
    return { sources: (await Promise.all(keys.map((key) => this.#read(key, token)))).flat() };
  }

  file(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  async health(): Promise<RepositoryHealth[]> {
    const { name = 'vault', tls } = this.#options;
    const url = `${this.#origin}/v1/sys/health?standbyok=true&perfstandbyok=true`;
    const reply = await httpGet(url, { headers: {}, timeoutMs: 1_500, tls }).catch(() => undefined);
    return [{ name, state: reply && reply.status < 500 ? 'up' : 'down' }];
  }

  async #read(key: string, token: string): Promise<PropertySource[]> {
    const { backend = 'secret', kvVersion = 1, pathToKey = '', namespace, timeoutMs = 5_000, tls } = this.#options;
    const steps = [backend, kvVersion === 2 ? 'data' : '', pathToKey, key].flatMap((part) => part.split('/'));
    const path = steps.filter(Boolean).map(encodeURIComponent).join('/').replaceAll('%2C', ',');
    const failure = (reason: string): RollcallError =>
      new RollcallError('REPOSITORY_UNREACHABLE', `Vault at ${this.#origin} cannot be read (${reason}).`);
    const headers = { 'x-vault-token': token, 'x-vault-namespace': namespace };
    const { status, text } = await httpGet(`${this.#origin}/v1/${path}`, { headers, timeoutMs, tls }).catch(
      (error: unknown) => {
        throw failure(messageOf(error));
      },
    );
    // These two mistakes would otherwise read as an app with no secrets.
    if (status === 404 && /no handler for route/.test(text)) throw failure(`nothing is mounted at ${quote(backend)}`);
    if (status === 404 && /versioned K\/V/.test(text)) throw failure('the engine is version 2; set kv-version');
    if (status === 404) return [];
    if (status === 403)
      throw new RollcallError('REPOSITORY_REFUSED', `Vault does not let this token read ${quote(key)}.`);
    if (status !== 200) throw failure(`it answered ${status}`);

    const name = `vault:${key}`;
    try {
      const unwrap = (value: unknown): unknown => (isRecord(value) ? value.data : undefined);
      const data = kvVersion === 2 ? unwrap(unwrap(parseJson(text))) : unwrap(parseJson(text));
      if (!isRecord(data)) throw new Error('no data');
      const properties = flatten('', data, name);
      return properties.length > 0 ? [{ name, properties }] : [];
    } catch {
      // A parser's message would quote the secret.
      throw failure(`${quote(key)} is not a secret of KV version ${kvVersion}`);
    }
  }
}
