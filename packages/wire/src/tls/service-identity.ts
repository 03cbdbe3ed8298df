import { Agent, type AgentOptions } from 'node:https';
import type { Duplex } from 'node:stream';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { latestOf } from './certificates';
import type { ClientTls } from './client-tls';

/**
 * An instance's address is often not known when its certificate is made, so that may name its service instead. A name
 * with a dot counts only under one's own authority, as a public one would vouch for whoever owns that domain.
 */
export function identityCheckFor(
  service: string | undefined,
  tls: Pick<ClientTls, 'ca'> | undefined,
): typeof checkServerIdentity {
  if (!service || (service.includes('.') && !tls?.ca)) return checkServerIdentity;
  return (host, certificate) => {
    const error = checkServerIdentity(service.toLowerCase(), certificate) && checkServerIdentity(host, certificate);
    if (error)
      error.message = `The certificate names ${certificate.subjectaltname ?? 'no host'}, and neither ${service} nor ${host}.`;
    return error;
  };
}

/** Keeps the TLS connections to one service, and takes up certificates that are renewed. */
export class ServiceAgent extends Agent {
  #latest: ConnectionOptions | undefined;

  constructor(
    service: string | undefined,
    private readonly tls: ClientTls | undefined,
    options: AgentOptions,
    private readonly logger: Logger = silentLogger,
  ) {
    super({ ...options, ...tls, checkServerIdentity: identityCheckFor(service, tls) });
  }

  /** The files are looked at in the background, so a renewal applies from the connection after the next. */
  override createConnection(...[options, done]: Parameters<Agent['createConnection']>): Duplex | null | undefined {
    void latestOf(this.tls, this.logger).then((latest) => (this.#latest = latest));
    return super.createConnection({ ...options, ...this.#latest }, done);
  }
}
