import type { Clock, Logger } from '@rollcall/core';
import { isObject } from '@rollcall/core/collections';
import { messageOf } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import { Sender } from '@rollcall/wire/control';
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { Denial } from '../denial';
import { faultsOfKeySet } from './key-fitness';

const FETCH_TIMEOUT_MS = 5_000;
const MAX_DOCUMENT_BYTES = 1024 * 1024;
const MAX_REDIRECTS = 3;
/** A key that has been withdrawn is trusted for this long, while the server answers. */
const FRESH_MS = 5 * 60_000;
/** Anyone can send a token with an unknown key, and must not be able to flood the key server so. */
const FETCH_PAUSE_MS = 1_000;
const WARNING_PAUSE_MS = 60_000;

/** With no `jwksUrl`, the issuer's metadata says where the keys are. */
export interface KeyServerAddress {
  jwksUrl?: string;
  issuer?: string;
  ca?: string | Buffer;
}

/** Lets whoever makes a check anew, as at an edit of the settings, keep the keys that the last one had fetched. */
export type KeyServerMaker = (identity: string, make: () => KeyServer) => KeyServer;

/** The signing keys of one issuer. The last that were fetched stay in use for as long as the server is down. */
export class KeyServer {
  #keys: JWTVerifyGetKey | undefined;
  #freshUntilMs = -Infinity;
  #nextFetchAtMs = -Infinity;
  #nextWarningAtMs = -Infinity;
  #fetching: Promise<void> | undefined;
  #failure: unknown;
  #faults: readonly string[] = [];

  constructor(
    private readonly address: KeyServerAddress,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  /** Undefined before the first fetch. Old keys are renewed in the background. */
  atHand(): JWTVerifyGetKey | undefined {
    if (this.#keys && this.clock.monotonicMs() >= this.#freshUntilMs) void this.#refresh();
    return this.#keys;
  }

  /** Only the first call waits. */
  async known(): Promise<JWTVerifyGetKey> {
    if (!this.#keys) await this.#refresh();
    return this.atHand() ?? this.#unavailable();
  }

  /** For a token that none of the known keys fits. */
  async latest(): Promise<JWTVerifyGetKey> {
    await this.#refresh();
    return this.#failure === undefined && this.#keys ? this.#keys : this.#unavailable();
  }

  /** Not being able to tell is no reason to sign the caller out, as a 401 would. */
  #unavailable(): never {
    throw new Denial('KEYS_UNAVAILABLE', 'The keys for checking tokens cannot be fetched.', { cause: this.#failure });
  }

  #refresh(): Promise<void> | undefined {
    const nowMs = this.clock.monotonicMs();
    if (this.#fetching || nowMs < this.#nextFetchAtMs) return this.#fetching;
    this.#nextFetchAtMs = nowMs + FETCH_PAUSE_MS;
    return (this.#fetching = this.#fetch(nowMs).finally(() => (this.#fetching = undefined)));
  }

  async #fetch(nowMs: number): Promise<void> {
    const { jwksUrl, issuer = '', ca } = this.address;
    const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS);
    try {
      const url = jwksUrl ?? (await discoverMetadata(issuer, 'jwks_uri', ca, signal)).jwks_uri;
      const keySet = (await getJson(String(url), ca, signal)) as JSONWebKeySet;
      const { createLocalJWKSet } = await import('jose');
      // The pause is against floods of unknown keys. The first fetch had another cause, so it starts no pause.
      if (!this.#keys) this.#nextFetchAtMs = -Infinity;
      this.#keys = createLocalJWKSet(keySet);
      this.#warnOfNew(faultsOfKeySet(keySet.keys));
      this.#freshUntilMs = nowMs + FRESH_MS;
      this.#failure = undefined;
    } catch (error) {
      this.#failure = error;
      if (!this.#keys || nowMs < this.#nextWarningAtMs) return;
      this.#nextWarningAtMs = nowMs + WARNING_PAUSE_MS;
      this.logger.warn(
        { reason: messageOf(error) },
        'The keys for checking tokens cannot be renewed, so the old ones stay',
      );
    }
  }

  #warnOfNew(faults: readonly string[]): void {
    for (const fault of faults) if (!this.#faults.includes(fault)) this.logger.warn({}, fault);
    this.#faults = faults;
  }
}

/** The first that has the field: at OpenID's place, and then at the two of RFC 8414, which put the issuer's path last. */
export async function discoverMetadata(
  issuer: string,
  field: string,
  ca: KeyServerAddress['ca'],
  signal: AbortSignal,
): Promise<Record<string, unknown>> {
  const { origin, pathname } = new URL(issuer);
  const path = pathname.replace(/\/$/, '');
  const places = new Set([
    `${origin}${path}/.well-known/openid-configuration`,
    `${origin}/.well-known/openid-configuration${path}`,
    `${origin}/.well-known/oauth-authorization-server${path}`,
  ]);
  let firstFailure: unknown;
  for (const url of places) {
    const metadata = await getJson(url, ca, signal).catch((error: unknown) => void (firstFailure ??= error));
    if (isObject(metadata) && typeof metadata[field] === 'string') return metadata;
  }
  const problem = firstFailure ? `cannot be had: ${messageOf(firstFailure)}` : `has no ${field}.`;
  throw new Error(`The issuer's metadata ${problem}`);
}

async function getJson(url: string, ca: KeyServerAddress['ca'], signal: AbortSignal, redirects = 0): Promise<unknown> {
  const sender = new Sender({ tls: { ca }, keepsConnections: false });
  const request = { url, signal, headers: { accept: 'application/json' } };
  const { status, headers, bytes } = await sender.fetch(request, MAX_DOCUMENT_BYTES);
  if (status === 200) return JSON.parse(decodeText(bytes));
  const isRedirect = status > 300 && status < 400 && redirects < MAX_REDIRECTS;
  const next = isRedirect && typeof headers.location === 'string' ? new URL(headers.location, url) : undefined;
  // Keys that were asked for over TLS must not come without it.
  if (next && (next.protocol === 'https:' || url.startsWith('http:')))
    return getJson(next.href, ca, signal, redirects + 1);
  const { origin, pathname } = new URL(url);
  throw new Error(`${origin}${pathname} answered ${status}.`);
}
