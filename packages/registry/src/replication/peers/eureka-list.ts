import { isDeepStrictEqual } from 'node:util';
import type { Instance } from '@rollcall/core';
import { NOTHING_KNOWN } from '../../leases/record/record-state';
import { stampAt } from '../../leases/record/stamp';
import { registeredAtPeer } from '../../leases/record/writes';
import type { Copy } from '../../leases/replica';

// Reading a Java node's list of instances, which has no versions and may be stale.

/** Its two response caches together can hold a renewal time for this long. */
const CACHE_MS = 210_000;

/** An unknown region is passed over, and naming any keeps a server from adding the instances of its remote ones. */
export const LOCAL_ONLY = '?regions=local-only';

/** Stamped with the peer's own time, so that a stale list cannot outdo what has happened since. */
export function copyOfListed(instance: Instance, wallMs: number): Copy {
  const atMs = Math.max(1, Math.min(instance.updatedAtMs, wallMs));
  const moment = { stamp: stampAt(atMs, 'eureka'), wallMs: instance.lease.registeredAtMs || wallMs };
  return { app: instance.app, id: instance.id, state: registeredAtPeer(NOTHING_KNOWN, instance, moment) };
}

/** The longest that it can have been quiet, by the peer's own clock. */
export function quietMsOfListed({ lease }: Instance, peerWallMs: number): number {
  const durationMs = lease.durationSecs * 1000;
  // Eureka dates a renewal one lease duration ahead.
  const hasRenewed = lease.renewedAtMs - lease.registeredAtMs >= durationMs;
  return Math.max(0, peerWallMs - (hasRenewed ? lease.renewedAtMs - durationMs : lease.renewedAtMs));
}

/** A Java node that preserves itself lists the dead without end. */
export function isLongDead(instance: Instance, peerWallMs: number): boolean {
  const { renewedAtMs, durationSecs } = instance.lease;
  return renewedAtMs > 0 && quietMsOfListed(instance, peerWallMs) > durationSecs * 1000 + CACHE_MS;
}

export function isSameRegistration(a: Instance, b: Instance): boolean {
  return a.dirtyAtMs === b.dirtyAtMs && a.status === b.status && isDeepStrictEqual(a.metadata, b.metadata);
}

/** Whether the peer's override, or its lack of one, is an operator's word from after ours. */
export function hasLaterOverride(
  { updatedAtMs, overriddenStatus, action, lease }: Instance,
  oursAtMs: number,
): boolean {
  if (updatedAtMs <= oursAtMs) return false;
  // A lease that began after our override, as at a peer that has restarted, never knew of it.
  const wasUpBefore = lease.upSinceMs > 0 && lease.upSinceMs <= oursAtMs;
  return overriddenStatus !== 'UNKNOWN' || action === 'MODIFIED' || wasUpBefore;
}
