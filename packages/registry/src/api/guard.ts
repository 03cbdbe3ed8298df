import type { IncomingMessage } from 'node:http';
import type { Grant, Instance } from '@rollcall/core';
import { quote } from '@rollcall/core/internal';
import type { RegistryReads } from '../leases/catalog';
import { vipsOf } from '../leases/vip-index';
import { isFromPeer } from '../http/exchange';
import { Refusal } from '../http/refusal';

export function requireWrite(grant: Grant, request: IncomingMessage, app: string): void {
  if (isFromPeer(request)) requirePeer(grant);
  else if (grant.role === 'read') throw new Refusal(403, 'This token is read-only.');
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

/** Spring callers find services by VIP, so one app's token could otherwise take another app's traffic. */
export function requireOwnVips(grant: Grant, instance: Instance, read: RegistryReads): void {
  if (grant.role !== 'write') return;
  for (const field of ['vipAddress', 'secureVipAddress'] as const) {
    for (const vip of vipsOf(instance, field).map((name) => name.trim())) {
      if (vip === '' || vip.toUpperCase() === instance.app) continue;
      const apps = read.appsKnownAs(vip);
      if (apps.length > 0 && !apps.includes(instance.app)) {
        throw new Refusal(403, `instance.${field} claims ${quote(vip)}, which belongs to another app.`);
      }
    }
  }
}
