import type { Instance, InstanceKey } from '@rollcall/core';
import { keyOf } from '@rollcall/core/model';
import type { HeldLease } from '../../leases/held-lease';
import type { MirroredRecords } from '../../leases/mirrored-records';
import type { Part } from '../outbox';
import type { BatchItem } from './eureka-batch';

// A Java node cannot mirror, so it is told of mirrored instances and sent heartbeats for them. Otherwise it would copy
// them as it starts and then evict them, and a client would see them come and go as it moves between nodes.

/** A node whose mirror is out of date only keeps them alive, lest it bring back what another node has seen leave. */
export function itemsForMirrored(
  { instance: shown, mirror }: Readonly<HeldLease>,
  parts: readonly Part[],
): BatchItem[] {
  const { app, id } = shown;
  // A drain shows in the status alone, as an override would outlast it there.
  const instance: Instance = { ...shown, overriddenStatus: 'UNKNOWN' };
  if (mirror?.isCurrent && parts.some((part) => part !== 'renewal')) return [{ action: 'Register', app, id, instance }];
  return parts.includes('renewal') ? [{ action: 'Heartbeat', app, id, instance }] : [];
}

/** The mirrored instances that a Java node lacks, or lists with another status. */
export function mirroredDiffering(mirrored: MirroredRecords, listed: readonly Instance[]): InstanceKey[] {
  const statuses = new Map(listed.map((theirs) => [keyOf(theirs), theirs.status]));
  return Array.from(mirrored.all(), ({ instance }) => instance).filter(
    (ours) => statuses.get(keyOf(ours)) !== ours.status,
  );
}
