import type { AccessControl, Grant, Instance } from '@rollcall/core';
import { commaItems, quote } from '@rollcall/core/internal';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import { VIP_FIELDS } from '../leases/vip-index';
import type { ResolvedApiOptions } from './options';

// Spring callers find services by VIP, so one app's token could otherwise take another app's traffic.

export function requireOwnVips(grant: Grant, instance: Instance, { read }: Registry, access: AccessControl): void {
  if (grant.role !== 'write') return;
  for (const field of VIP_FIELDS) {
    for (const vip of commaItems(instance[field] ?? '')) {
      if (vip.toUpperCase() === instance.app) continue;
      if (access.hasWriteToken(vip) || read.appsKnownAs(vip).some((app) => app !== instance.app)) {
        throw new Refusal(403, `instance.${field} claims ${quote(vip)}, which belongs to another app.`);
      }
    }
  }
}

/**
 * Takes a VIP off the records of an app with a token when its owner arrives, here or at another node. Callers work VIPs
 * out from the records, so nothing less would stop them. Returns the function that ends this.
 */
export function withdrawClaimsForOwners(registry: Registry, { access, logger }: ResolvedApiOptions): () => void {
  if (access.isOpen) return () => undefined;
  const withdrawFor = (owner: Instance): void => {
    // Between two apps with tokens, a VIP that is neither's name stays with the one that had it.
    const vips = access.hasWriteToken(owner.app) ? [] : VIP_FIELDS.flatMap((field) => commaItems(owner[field] ?? ''));
    for (const vip of new Set([owner.app, ...vips].map((name) => name.toUpperCase()))) {
      for (const app of registry.read.appsKnownAs(vip)) {
        if (app === owner.app || app === vip || !access.hasWriteToken(app)) continue;
        registry.withdrawVip(app, vip);
        logger.warn({ app, vip, owner: owner.app }, 'An app has lost a VIP, as the app that it belongs to has arrived');
      }
    }
  };
  const removers = [
    registry.on('registered', withdrawFor),
    // A copy brings owners and claims in any order.
    registry.on('available', () => {
      for (const { instances } of registry.read.applications().applications) instances.forEach(withdrawFor);
    }),
  ];
  return () => {
    for (const remove of removers) remove();
  };
}
