import type { TlsOptions } from 'node:tls';
import type { AccessControl, Logger } from '@rollcall/core';
import { isLoopback } from '@rollcall/core/internal';

/** Whether a server asks for neither a password nor a certificate. */
export function admitsAnyone(access: AccessControl, tls: TlsOptions | undefined): boolean {
  return access.isOpen && !tls?.rejectUnauthorized;
}

/** `harm` is what a stranger could do, if the server admits anyone. */
export function warnIfOpen(
  logger: Logger,
  { host, tls, access }: { host: string; tls: TlsOptions | undefined; access: AccessControl },
  harm: string,
): void {
  if (isLoopback(host) || !admitsAnyone(access, tls)) return;
  logger.warn({}, `Anyone who can reach this port can ${harm}; set spring.security.user.password`);
}
