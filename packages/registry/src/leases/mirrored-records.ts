import { isDeepStrictEqual } from 'node:util';
import type { Instance, InstanceKey } from '@rollcall/core';
import type { HeldLease, Mirror } from './held-lease';
import type { LeaseStore } from './lease-store';
import type { ResolvedOptions } from './options';
import { NOTHING_KNOWN } from './record/record-state';
import { checkRecordLimits } from './record-limits';

/** The same on every node, so that a Java peer takes the latest word from any of them. */
const DIRTY_AT_MS = 1;

/** Puts the instances that other systems list among the registered ones, so that every reader and order takes them in. */
export class MirroredRecords {
  constructor(
    private readonly store: LeaseStore,
    private readonly options: ResolvedOptions,
  ) {}

  get({ app, id }: InstanceKey): Readonly<HeldLease> | undefined {
    const lease = this.store.catalog.lease(app, id);
    return lease?.mirror && lease;
  }

  *all(): Iterable<Readonly<HeldLease>> {
    for (const leases of this.store.catalog.leasesByApp().values())
      for (const lease of leases.values()) if (lease.mirror) yield lease;
  }

  outdatedApps(): string[] {
    return [
      ...new Set([...this.all()].flatMap(({ instance, mirror }) => (mirror?.isCurrent ? [] : instance.app))),
    ].sort();
  }

  /** Does nothing if it is listed so already. Throws as `Registry.register` does. */
  put(record: Instance, mirror: Mirror): void {
    const { store } = this;
    const held = store.catalog.lease(record.app, record.id);
    const before = held?.state.instance;
    const isSamePlace = before && isDeepStrictEqual(placeOf(before), placeOf(record));
    if (isSamePlace && before.status === record.status) return;
    checkRecordLimits(record, this.options.maxMetadataBytes);
    const wallMs = store.clock.wallMs();
    const { registeredAtMs = wallMs, upSinceMs = 0 } = before?.lease ?? {};
    const lease = {
      ...record.lease,
      registeredAtMs,
      renewedAtMs: held?.heardAtWallMs ?? wallMs,
      upSinceMs: upSinceMs || (record.status === 'UP' ? wallMs : 0),
    };
    const state = { ...NOTHING_KNOWN, instance: { ...record, lease, updatedAtMs: wallMs, dirtyAtMs: DIRTY_AT_MS } };
    const own = Object.assign(held ?? store.newLease(state), { mirror, heardAtWallMs: lease.renewedAtMs });
    store.publish(isSamePlace ? 'statusChanged' : 'registered', own, state);
  }

  remove({ app, id }: InstanceKey): void {
    const lease = this.store.catalog.lease(app, id);
    if (lease?.mirror) this.store.remove('cancelled', lease, lease.state);
  }
}

function placeOf({ hostName, port, securePort, metadata }: Instance) {
  return [hostName, port, securePort, metadata];
}
