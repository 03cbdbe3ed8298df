import { crc32 } from 'node:zlib';
import type { Instance, Metadata, Status } from '@rollcall/core';
import { decideStatus } from './status-rules';
import { later, type Stamp, wallMsOf } from './stamp';

/** An operator's last word on an instance: a status imposed, or the one left when an override was removed. */
export interface Override {
  readonly stamp: Stamp;
  readonly status: Status;
  readonly isImposed: boolean;
  readonly dirtyAtMs: number;
  readonly upSinceMs: number;
}

/**
 * All that nodes must agree on about one instance. The registration, the override and the cancellation each keep
 * their own latest version, so states merge to the same result in any order and any number of times.
 */
export interface RecordState {
  /** As last registered or edited. Undefined once a cancellation has come after it. */
  readonly instance: Instance | undefined;
  /** The greatest `lastDirtyTimestamp` registered so far. It comes from one clock, so it outranks the stamps. */
  readonly rank: number;
  readonly registeredAt: Stamp;
  /** Apart from `registeredAt`, so that an edit on a node that is behind revives nothing and hides no newer record. */
  readonly editedAt: Stamp;
  /** The entries of its metadata that an operator has set since it registered. */
  readonly edits?: Metadata;
  readonly override: Override | undefined;
  readonly cancelledAt: Stamp;
}

export type LiveState = RecordState & { readonly instance: Instance };

export const NOTHING_KNOWN: RecordState = {
  instance: undefined,
  rank: 0,
  registeredAt: '',
  editedAt: '',
  override: undefined,
  cancelledAt: '',
  // A key that is added to a spread copy gives each copy a shape of its own in V8, which takes 300 bytes.
  edits: undefined,
};

export function isLive(state: RecordState): state is LiveState {
  return state.instance !== undefined;
}

export function hasNewerRecord(a: RecordState, b: RecordState): boolean {
  if (a.rank !== b.rank) return a.rank > b.rank;
  return a.registeredAt === b.registeredAt ? a.editedAt > b.editedAt : a.registeredAt > b.registeredAt;
}

export function merge(ours: RecordState, theirs: RecordState): RecordState {
  const { instance, rank, registeredAt, editedAt, edits } = hasNewerRecord(theirs, ours) ? theirs : ours;
  const { override } = overrideStamp(theirs) > overrideStamp(ours) ? theirs : ours;
  const cancelledAt = later(ours.cancelledAt, theirs.cancelledAt);
  return {
    instance: registeredAt > cancelledAt ? instance : undefined,
    rank,
    registeredAt,
    editedAt,
    edits,
    override: override && override.stamp > cancelledAt ? override : undefined,
    cancelledAt,
  };
}

export function overrideStamp({ override }: RecordState): Stamp {
  return override?.stamp ?? '';
}

export function imposedStatus({ override }: RecordState): Status | undefined {
  return override?.isImposed ? override.status : undefined;
}

export function latestStamp(state: RecordState): Stamp {
  return later(later(state.editedAt, overrideStamp(state)), state.cancelledAt);
}

/** Equal for states that have seen the same writes. */
export function versionOf(state: RecordState): string {
  return `${state.registeredAt} ${state.editedAt} ${overrideStamp(state)} ${state.cancelledAt}`;
}

/** The version, short enough to go with every heartbeat. */
export function fingerprintOf(state: RecordState): number {
  return crc32(versionOf(state));
}

/** What clients are shown. It follows from the state alone, so nodes that agree show the same. */
export function visibleRecord(state: LiveState): Instance {
  const { instance, override } = state;
  if (!override && instance.overriddenStatus === 'UNKNOWN') return instance;
  const newer = override && override.stamp > state.registeredAt ? override : undefined;
  const imposed = imposedStatus(state);
  // The node that took the registration may have applied an override that has since been replaced.
  const wasImposed = instance.overriddenStatus !== 'UNKNOWN' && instance.status === instance.overriddenStatus;
  const status =
    newer || wasImposed
      ? (override?.status ?? 'UNKNOWN')
      : decideStatus({ reported: instance.status, override: imposed, previous: undefined });
  return {
    ...instance,
    status,
    overriddenStatus: imposed ?? 'UNKNOWN',
    lease: { ...instance.lease, upSinceMs: instance.lease.upSinceMs || (newer?.upSinceMs ?? 0) },
    updatedAtMs: Math.max(instance.updatedAtMs, wallMsOf(newer?.stamp ?? '')),
    dirtyAtMs: newer ? Math.max(instance.dirtyAtMs, newer.dirtyAtMs) : instance.dirtyAtMs,
    action: overrideStamp(state) > state.editedAt ? 'MODIFIED' : 'ADDED',
  };
}
