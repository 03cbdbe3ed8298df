import type { AccessControl, Grant, Instance } from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { commaItems } from '@rollcall/core/text';
import { Refusal } from '../http/refusal';
import type { Registry } from '../leases/registry';
import { VIP_FIELDS } from '../leases/vip-index';
import type { ResolvedApiOptions } from './options';

// Spring callers find services by VIP, so one app's token could otherwise take another app's traffic.

export function requireOwnVips(grant: Grant, instance: Instance, { read }: Registry, access: AccessControl): void {
  if (grant.role !== 'write') return;
  for (const field of VIP_FIELDS) {
    for (const vip of commaItems(instance[field] ?? '')) {
      const reserving = access.appsReserving(vip);
      if (reserving.includes(instance.app)) continue;
      const owner = reserving[0] ?? read.appsKnownAs(vip).find((app) => app !== instance.app);
      if (owner !== undefined)
        throw new Refusal(403, `instance.${field} claims ${quote(vip)}, which belongs to the app ${quote(owner)}.`);
    }
  }
}

/**
 * Takes a VIP off the records of an app with a token when its owner arrives, here or at another node. Callers work VIPs
 * out from the records, so nothing less would stop them. Returns the function that ends this.
 */
export function withdrawClaimsForOwners(registry: Registry, { access, logger }: ResolvedApiOptions): () => void {
  const reserves = (app: string, name: string): boolean => access.appsReserving(name).includes(app);
  const withdrawFor = (owner: Instance): void => {
    if (access.isOpen) return;
    const stated = VIP_FIELDS.flatMap((field) => commaItems(owner[field] ?? ''));
    // Between two apps with tokens, a VIP that neither reserves stays with the one that had it.
    const vips = reserves(owner.app, owner.app) ? stated.filter((vip) => reserves(owner.app, vip)) : stated;
    for (const vip of new Set([owner.app, ...vips].map((name) => name.toUpperCase()))) {
      for (const app of registry.read.appsKnownAs(vip)) {
        if (app === owner.app || reserves(app, vip) || !reserves(app, app)) continue;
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
