import type { Pause } from '../awake-clock';
import { isLive, latestStamp, type RecordState } from './record-state';
import { wallMsOf } from './stamp';

// A write that waited in a socket while this node stood still may be older than what other nodes took meanwhile. It
// is dated as early as it can have been sent, so that it loses to those, whichever of them is read here first.

/** A record cannot have been sent before it was made. */
export function earliestSendingMs(dirtyAtMs: number, { fromMs }: Pause, wallMs: number): number {
  return Math.min(Math.max(fromMs, dirtyAtMs), wallMs);
}

/** Whether another node has since taken a later write for the same run of the instance. A restart makes a newer record. */
export function isRegistrationOvertaken(known: RecordState, dirtyAtMs: number, { fromMs, toMs }: Pause): boolean {
  const lastWriteMs = wallMsOf(latestStamp(known));
  if (lastWriteMs < fromMs || lastWriteMs >= toMs) return false;
  // The node that took a cancellation may never have seen the record.
  return dirtyAtMs <= known.rank || (!isLive(known) && dirtyAtMs >= fromMs && dirtyAtMs <= lastWriteMs);
}

export function isCancellationOvertaken(known: RecordState, { fromMs }: Pause): boolean {
  return wallMsOf(known.registeredAt) > fromMs;
}
