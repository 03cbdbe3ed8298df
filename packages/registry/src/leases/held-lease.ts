import type { Instance } from '@rollcall/core';
import { leaseLengthMs, SOURCE_KEY } from '@rollcall/core/model';
import type { LiveState } from './record/record-state';

/** A heartbeat may be this much later than its interval before the instance counts as silent. */
const PUNCTUALITY = 1.1;
/** A heartbeat that another node took waits there for a batch. */
const RELAY_DELAY_MS = 1_000;

/** A registered instance. Renewing only writes numbers here, so it costs the same at any registry size. */
export interface HeldLease {
  state: LiveState;
  /** What clients are shown of the state, with the operators' orders applied. */
  instance: Instance;
  /** When this id first registered, on the awake clock. */
  sinceMs: number;
  /** When it last registered or renewed, on the awake clock. */
  heardAtMs: number;
  heardAtWallMs: number;
  /** The same, leaving out what was learned by comparing with a node that may have had it from a third. */
  toldAtMs: number;
  /** `nobody` for a lease that was restored or copied, and is only presumed to be alive. */
  heardFrom: 'client' | 'peer' | 'nobody';
  /** Where the silence watch has it. */
  filedSecond: number;
  /** Set for an instance that another system lists. It never expires, takes no writes, and is neither shared nor stored. */
  mirror?: Mirror;
}

export interface Mirror {
  /** For people, such as `Kubernetes`. */
  readonly title: string;
  /** False while that system cannot be read, so that what it last listed may be out of date. */
  readonly isCurrent: boolean;
}

/** For a record without its lease, such as one in a change or from a peer. */
export function isMirrored({ metadata }: Instance): boolean {
  return metadata[SOURCE_KEY] !== undefined;
}

export function expiresAtMs(lease: HeldLease): number {
  return lease.heardAtMs + leaseLengthMs(lease.instance.lease);
}

export function isExpired(lease: HeldLease, nowMs: number): boolean {
  return nowMs > expiresAtMs(lease);
}

/** The longest that a healthy instance stays quiet. */
export function patienceMs({ instance: { lease }, heardFrom }: HeldLease): number {
  const delayMs = heardFrom === 'client' ? 0 : RELAY_DELAY_MS;
  return Math.min(lease.renewalIntervalSecs * PUNCTUALITY * 1000 + delayMs, leaseLengthMs(lease));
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
