import type { Instance, Status } from '@rollcall/core';
import { withOwnWeight } from '../orders/weights';
import { imposedStatus, isLive, type LiveState, overrideStamp, type RecordState, visibleRecord } from './record-state';
import { later, type Stamp, wallMsOf } from './stamp';
import { decideStatus } from './status-rules';

/** When a write is taken. The stamp is later than any in the state that it changes. */
export interface Moment {
  readonly stamp: Stamp;
  readonly wallMs: number;
}

/** A registration made just now, with its `lastDirtyTimestamp` already found to be no older than ours. */
export function registered(known: RecordState, offered: Instance, moment: Moment, fromPeer: boolean): LiveState {
  const state = withoutEndedOverride(known);
  const claimed = imposedStatus(state) ? undefined : claimedOverride(offered, moment.stamp);
  const next = { ...state, override: claimed ?? state.override };
  const override = imposedStatus(next);
  const previous = isLive(state) && !fromPeer ? visibleRecord(state).status : undefined;
  const status = decideStatus({ reported: offered.status, override, previous });
  const decided = { ...offered, status, overriddenStatus: override ?? 'UNKNOWN', updatedAtMs: moment.wallMs };
  return withRegistration(next, decided, moment);
}

/** A registration that a Eureka peer took some time ago. Its status and the time of its last change are the peer's. */
export function registeredAtPeer(known: RecordState, offered: Instance, moment: Moment): LiveState {
  const state = withoutEndedOverride(known);
  const { override } = state;
  // The record may have been on its way while the override in it was removed.
  const isAfterRemoval =
    !override?.isImposed &&
    (!override || offered.dirtyAtMs > override.dirtyAtMs || offered.updatedAtMs > wallMsOf(override.stamp));
  const claimed = isAfterRemoval ? claimedOverride(offered, moment.stamp) : undefined;
  const dated = { ...offered, updatedAtMs: offered.updatedAtMs || moment.wallMs };
  return withRegistration({ ...state, override: claimed ?? override }, dated, moment);
}

/** Eureka registers the stored record again, which moves its times on and leaves its status. */
export function edited(state: LiveState, changes: Partial<Instance>, { stamp, wallMs }: Moment): LiveState {
  const { status, lease } = visibleRecord(state);
  const upSinceMs = lease.upSinceMs || (status === 'UP' ? wallMs : 0);
  return {
    ...state,
    editedAt: stamp,
    instance: {
      ...state.instance,
      ...changes,
      lease: { ...lease, registeredAtMs: wallMs, upSinceMs },
      updatedAtMs: wallMs,
    },
  };
}

export function overridden(
  state: LiveState,
  { status, isImposed, dirtyAtMs = 0 }: { status: Status; isImposed: boolean; dirtyAtMs?: number },
  { stamp, wallMs }: Moment,
): LiveState {
  const before = visibleRecord(state);
  // As in Eureka, merely removing an override does not count as coming up.
  const upSinceMs = before.lease.upSinceMs || (isImposed && status === 'UP' ? wallMs : 0);
  const override = { stamp, status, isImposed, dirtyAtMs: Math.max(before.dirtyAtMs, dirtyAtMs), upSinceMs };
  return { ...state, override };
}

export function cancelled(state: RecordState, { stamp }: Moment): RecordState {
  return { ...state, instance: undefined, edits: undefined, override: undefined, cancelledAt: stamp };
}

function withRegistration(state: RecordState, record: Instance, { stamp, wallMs }: Moment): LiveState {
  const upBeforeMs = isLive(state) ? visibleRecord(state).lease.upSinceMs : 0;
  const upSinceMs = upBeforeMs || (record.status === 'UP' ? wallMs : 0);
  return {
    ...state,
    rank: Math.max(state.rank, record.dirtyAtMs),
    registeredAt: stamp,
    editedAt: stamp,
    edits: undefined,
    instance: {
      ...withOwnWeight(record),
      lease: { ...record.lease, registeredAtMs: wallMs, renewedAtMs: wallMs, evictedAtMs: 0, upSinceMs },
      isCoordinatingDiscoveryServer: false,
      action: 'ADDED',
    },
  };
}

function claimedOverride({ overriddenStatus: status, dirtyAtMs }: Instance, stamp: Stamp): RecordState['override'] {
  return status === 'UNKNOWN' ? undefined : { stamp, status, isImposed: true, dirtyAtMs, upSinceMs: 0 };
}

/** A node unaware of a cancellation may have taken an override, which must not apply to a new registration. */
function withoutEndedOverride(state: RecordState): RecordState {
  if (isLive(state) || !state.override) return state;
  return { ...state, override: undefined, cancelledAt: later(state.cancelledAt, overrideStamp(state)) };
}
