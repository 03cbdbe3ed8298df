import type { Instance, Status } from '@rollcall/core';

/** A heartbeat may be this much later than its interval before the instance counts as silent. */
const PUNCTUALITY = 1.1;

/** A registered instance. Renewing only writes numbers here, so it costs the same at any registry size. */
export interface HeldLease {
  instance: Instance;
  /** An operator's override. Kept apart from the record, where `UNKNOWN` stands for none. */
  override: Status | undefined;
  /** When this id first registered, on the awake clock. */
  readonly sinceMs: number;
  /** When it last registered or renewed, on the awake clock. */
  heardAtMs: number;
  heardAtWallMs: number;
}

export function isExpired(lease: HeldLease, nowMs: number): boolean {
  return nowMs - lease.heardAtMs > lease.instance.lease.durationSecs * 1000;
}

/** The longest that a healthy instance stays quiet. */
export function patienceMs({ instance: { lease } }: HeldLease): number {
  return Math.min(lease.renewalIntervalSecs * PUNCTUALITY, lease.durationSecs) * 1000;
}

export function isSilent(lease: HeldLease, nowMs: number): boolean {
  return nowMs - lease.heardAtMs > patienceMs(lease);
}

/** The record with its latest renewal time, which is copied in only when someone reads it. */
export function currentRecord(lease: HeldLease): Instance {
  const { instance, heardAtWallMs } = lease;
  if (instance.lease.renewedAtMs !== heardAtWallMs) {
    lease.instance = { ...instance, lease: { ...instance.lease, renewedAtMs: heardAtWallMs } };
  }
  return lease.instance;
}
