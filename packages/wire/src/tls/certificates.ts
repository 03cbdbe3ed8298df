import { createPrivateKey, X509Certificate } from 'node:crypto';
import { Socket } from 'node:net';
import { createSecureContext, type SecureContextOptions, type TlsOptions, TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { stampBeforeReading, stampOf, watchFiles } from '@rollcall/core/files';

/** Where a certificate comes from, so that a renewed one can be taken up. */
export interface TlsSource {
  /** A change to any of them is a renewal. */
  files: readonly string[];
  /** Throws if what they hold cannot be used. */
  read(): TlsOptions | undefined;
}

/** Throws unless the key is the certificate's. OpenSSL compares them only if they are of one kind. */
export function checkKeyPair({ cert, key, passphrase }: { cert?: Buffer; key: Buffer; passphrase?: string }): void {
  createSecureContext({ cert, key, passphrase });
  if (cert && !new X509Certificate(cert).checkPrivateKey(createPrivateKey({ key, passphrase })))
    throw new Error("it is not the certificate's key");
}

/** Keeps one set of TLS options in step with its files. */
export class Renewal {
  readonly #stopping = new AbortController();
  #source: TlsSource | undefined;

  /** `what` names it in the log. */
  constructor(
    private readonly what: string,
    private current: TlsOptions | undefined,
    private readonly apply: (renewed: TlsOptions) => void,
    private readonly logger: Logger,
  ) {}

  /** Takes up what the source holds now, and follows it in place of any earlier one. */
  follow(source: TlsSource): void {
    const isFirst = !this.#source;
    const watching = { readStamp: source.files.map(stampBeforeReading).join(), signal: this.#stopping.signal };
    this.take(source);
    if (isFirst) void watchFiles(() => this.#source?.files ?? [], this.#renew, watching);
  }

  /** The same, just once. */
  take(source: TlsSource): void {
    this.#source = source;
    this.#renew();
  }

  stop(): void {
    this.#stopping.abort();
  }

  readonly #renew = (): void => {
    const { what, logger } = this;
    try {
      const [old, next] = [this.current, this.#source?.read()];
      if (isDeepStrictEqual(old, next)) return;
      if (!old || !next) throw new Error('Switching TLS on or off takes a restart.');
      if (old.requestCert !== next.requestCert || old.rejectUnauthorized !== next.rejectUnauthorized)
        throw new Error('A change to whose certificates are checked takes a restart.');
      // OpenSSL passes over what it cannot read there, and would then trust nobody.
      for (const trusted of [next.ca ?? []].flat()) new X509Certificate(trusted);
      const validTo = expiryOf(next);
      if (validTo && validTo.getTime() < Date.now()) throw new Error(`It expired at ${validTo.toISOString()}.`);
      this.apply(next);
      this.current = next;
      logger.info({ validTo }, `${what} was renewed`);
    } catch (error) {
      logger.error({}, `${what} cannot be renewed, so the old one stays. ${messageOf(error)}`);
    }
  };
}

const LATEST = Symbol.for('rollcall.latestTls');

type Renewable = SecureContextOptions & { [LATEST]?: (logger: Logger) => Promise<SecureContextOptions> };

/** Marks a client's options, so that `latestOf` finds them renewed. Its files are looked at on use, and need no timer. */
export function renewable<Tls extends SecureContextOptions>(what: string, first: Tls, source: TlsSource): Tls {
  let latest: SecureContextOptions = first;
  let stamp: string | undefined;
  const value = async (logger: Logger): Promise<SecureContextOptions> => {
    const now = await stampOf(source.files);
    if (now !== stamp) new Renewal(what, { ...latest }, (renewed) => (latest = renewed), logger).take(source);
    stamp = now;
    return latest;
  };
  return source.files.length > 0 ? Object.defineProperty(first, LATEST, { value }) : first;
}

export async function latestOf(tls: Renewable | undefined, logger: Logger): Promise<SecureContextOptions | undefined> {
  const latest = tls?.[LATEST];
  return latest ? latest(logger) : tls;
}

/** Through a socket, as nothing else in Node.js opens a PKCS #12 store. */
function expiryOf(options: SecureContextOptions): Date | undefined {
  const socket = new TLSSocket(new Socket(), { isServer: true, secureContext: createSecureContext(options) });
  const { valid_to: validTo } = (socket.getCertificate() ?? {}) as { valid_to?: string };
  socket.destroy();
  return validTo === undefined ? undefined : new Date(validTo);
}
