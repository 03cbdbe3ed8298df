import { connect as connectTcp, isIP, type OnReadOpts, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { portOf, withoutBrackets } from '@rollcall/core/addresses';
import { identityCheckFor } from '../tls/service-identity';

/** A connection takes no new request after this long, so that a host name that has moved is looked up again. */
export const MAX_AGE_MS = 50_000;
const QUIET_MS = 60_000;
const MAX_SESSIONS = 1_000;

export type UpstreamTls = Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'passphrase' | 'rejectUnauthorized'>;

/** Opens sockets to instances, with one set of certificates. */
export class Dialler {
  #context: SecureContext | undefined;
  /** The last TLS session with each instance, which spares the next connection most of its handshake. */
  readonly #sessions = new Map<string, Buffer>();

  constructor(readonly tls: UpstreamTls | undefined) {}

  /** The URL's fragment names the service, if there is one. */
  dial(url: URL, protocol: 'h2' | 'http/1.1', onread?: OnReadOpts): Socket {
    const address = { host: withoutBrackets(url.hostname), port: portOf(url), onread };
    const socket = url.protocol === 'https:' ? this.#dialTls(address, url, protocol) : connectTcp(address);
    return socket.setNoDelay().setKeepAlive(true, QUIET_MS);
  }

  #dialTls(address: { host: string; port: number }, url: URL, protocol: string): Socket {
    // The certificate of a session that is resumed is not checked again.
    const key = url.href;
    const sessions = this.#sessions;
    return connectTls({
      ...address,
      secureContext: (this.#context ??= createSecureContext(this.tls)),
      rejectUnauthorized: this.tls?.rejectUnauthorized ?? true,
      servername: isIP(address.host) ? undefined : address.host,
      checkServerIdentity: identityCheckFor(url.hash.slice(1), this.tls),
      ALPNProtocols: [protocol],
      session: sessions.get(key),
    })
      .on('session', (session: Buffer) => {
        if (sessions.size >= MAX_SESSIONS) sessions.clear();
        sessions.set(key, session);
      })
      .on('error', () => sessions.delete(key));
  }
}
