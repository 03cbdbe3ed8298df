import type { Status } from '@rollcall/core';
import { placementOf } from '@rollcall/core/model';
import { covers } from '@rollcall/core/orders';
import type { HeldLease } from '../held-lease';
import type { LeaseStore } from '../lease-store';
import { imposedStatus, overrideStamp, type RecordState } from '../record/record-state';

// A Java node knows no orders, and nor does one of an earlier release. While a cluster has such a node, a drain also
// puts Eureka's override on each instance that it covers, so that the callers of that node follow it too.

/** Ends the stamp of such an override, which every node passes on unchanged. */
export const BY_ORDER = '_order';

export function isImposedByOrder(state: RecordState): boolean {
  return imposedStatus(state) !== undefined && overrideStamp(state).endsWith(BY_ORDER);
}

/** The overrides to set and to remove. None is set unless `isNeeded`. */
export function overridesDue({ catalog, orders }: LeaseStore, isNeeded: boolean) {
  const due: { lease: HeldLease; status: Status; isImposed: boolean }[] = [];
  const drains = orders.all().filter((entry) => entry.kind === 'drain');
  for (const [app, leases] of drains.length > 0 ? catalog.leasesByApp() : []) {
    const own = drains.filter((drain) => (drain.app ?? app) === app);
    for (const lease of own.length > 0 ? leases.values() : []) {
      const { state } = lease;
      const isOurs = isImposedByOrder(state);
      if (!isOurs && (lease.mirror || !isNeeded || imposedStatus(state))) continue;
      const placement = placementOf(state.instance);
      const covering = own.filter((drain) => covers(drain, placement));
      const inForce = covering.filter(({ isLifted }) => !isLifted);
      // An operator who has since removed the override at that node is not fought.
      if (
        !isOurs &&
        inForce.some(({ stamp }) => stamp > overrideStamp(state) || overrideStamp(state).endsWith(BY_ORDER))
      )
        due.push({ lease, status: 'OUT_OF_SERVICE', isImposed: true });
      // With no word of any drain, this node may just have heard of the override first.
      else if (isOurs && inForce.length === 0 && covering.length > 0) {
        const { status, overriddenStatus } = state.instance;
        due.push({
          lease,
          status: status === overriddenStatus && status === 'OUT_OF_SERVICE' ? 'UP' : status,
          isImposed: false,
        });
      }
    }
  }
  return due;
}
