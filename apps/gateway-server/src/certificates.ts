import type { TlsOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { tlsSourceFrom } from '@rollcall/service/settings';
import type { Settings } from '@rollcall/settings';
import { checkKeyPair, Renewal } from '@rollcall/wire/tls';
import { UPSTREAM_TLS_SETTINGS } from './settings';

export interface Certificates {
  /** For callers. */
  server: TlsOptions | undefined;
  /** For services. */
  upstream: TlsOptions;
}

/** Follows the files of both, and hands on what is good. */
export function renewalsOf(first: Certificates, renew: (renewed: Partial<Certificates>) => void, logger: Logger) {
  const renewal = (side: keyof Certificates, what: string): Renewal =>
    new Renewal(
      what,
      first[side],
      (renewed) => {
        renew({ [side]: renewed });
      },
      logger,
    );
  const server = renewal('server', 'The certificate');
  const upstream = renewal('upstream', 'The certificate for services');
  return {
    follow(settings: Settings): void {
      server.follow(tlsSourceFrom(settings));
      upstream.follow({ files: settings.filesNamedBy(UPSTREAM_TLS_SETTINGS), read: () => upstreamTlsFrom(settings) });
    },
    stop(): void {
      server.stop();
      upstream.stop();
    },
  };
}

export function upstreamTlsFrom(settings: Settings): TlsOptions {
  const { trustsAny, ca, cert, key } = settings.read(UPSTREAM_TLS_SETTINGS);
  if (ca && !ca.includes('CERTIFICATE-----'))
    throw settings.refuse(UPSTREAM_TLS_SETTINGS.ca, 'cannot be used; expected PEM certificates');
  try {
    if (key) checkKeyPair({ cert, key });
  } catch (error) {
    const problem = `cannot be used (${messageOf(error)}); expected the PEM key of ${UPSTREAM_TLS_SETTINGS.cert.key}`;
    throw settings.refuse(UPSTREAM_TLS_SETTINGS.key, problem);
  }
  return { ca, cert, key, rejectUnauthorized: !trustsAny };
}
