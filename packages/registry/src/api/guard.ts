import type { IncomingMessage } from 'node:http';
import type { Grant } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { Refusal } from '../http/refusal';

export function requireWrite(grant: Grant, app: string): void {
  if (grant.role === 'read') throw new Refusal(403, 'This token is read-only.');
  else if (grant.role === 'peer') throw new Refusal(403, 'This token may only read and replicate.');
  else if (grant.role === 'write' && grant.app !== app.toUpperCase()) {
    throw new Refusal(403, `This token may write only the app ${quote(grant.app)}.`);
  }
}

/** A browser adds its saved credentials to a request from any page. Other clients send neither header. */
export function requireSameOrigin({ headers }: IncomingMessage): void {
  const { origin, host, 'sec-fetch-site': site, 'x-forwarded-host': forwardedHost } = headers;
  if (site === undefined && origin === undefined) return;
  const isOwn =
    site === undefined ? [host, forwardedHost].includes(origin?.replace(/^https?:\/\//, '')) : site === 'same-origin';
  if (!isOwn) throw new Refusal(403, 'A page from another site may not change the registry.');
}

export function requirePeer({ role }: Grant): void {
  if (role !== 'peer' && role !== 'admin') throw new Refusal(403, 'Replication needs peer or admin credentials.');
}
