import type { Instance } from '@rollcall/core';
import { isLive, type RecordState, visibleRecord } from './record-state';
import { wallMsOf } from './stamp';

// Eureka's messages carry no version of their own, so whether one was overtaken is judged by the times in it.

/** A Java node gives up on a message after this long. */
const LONGEST_DELAY_MS = 30_000;

/** Whether a record from a Eureka peer is older than what we know. */
export function isOvertaken(known: RecordState, { dirtyAtMs, updatedAtMs, status }: Instance): boolean {
  if (isLive(known)) {
    const ours = visibleRecord(known);
    if (dirtyAtMs !== ours.dirtyAtMs) return dirtyAtMs < ours.dirtyAtMs;
    return ours.status !== 'UNKNOWN' && updatedAtMs > 0 && updatedAtMs < known.instance.updatedAtMs;
  }
  if (known.cancelledAt === '' || Math.max(dirtyAtMs, updatedAtMs) > wallMsOf(known.cancelledAt)) return false;
  // A record newer than the cancelled one is a quick restart, unless it is the DOWN that a client sends as it leaves.
  return known.registeredAt === '' || dirtyAtMs <= known.rank || status === 'DOWN';
}

/** What arrives long after a cancellation cannot be late, so a peer whose clock is slow is not refused for ever. */
export function isLateRegistration(known: RecordState, record: Instance, wallMs: number): boolean {
  return isOvertaken(known, record) && (isLive(known) || wallMs - wallMsOf(known.cancelledAt) <= LONGEST_DELAY_MS);
}

/** Whether a peer set or removed an override on an older record than the one that ours was set on. */
export function isLateOverride({ override }: RecordState, dirtyAtMs: number | undefined): boolean {
  return override !== undefined && dirtyAtMs !== undefined && dirtyAtMs < override.dirtyAtMs;
}
