import { randomBytes } from 'node:crypto';
import { type Clock, type Logger, RollcallError, systemClock } from '@rollcall/core';
import { type OptionNames, requireRange, silentLogger } from '@rollcall/core/internal';

export interface SelfPreservationOptions {
  /** Default true. */
  enabled?: boolean;
  /** Evictions are held when no more than this share of the fleet is still renewing. Default 0.85. */
  renewalShare?: number;
  /** Fewer silent instances than this never cause a hold. Default 5. */
  minSilentInstances?: number;
  /** Default 15 minutes. */
  maxHoldMs?: number;
}

export interface RegistryOptions {
  /** How often expired leases are looked for. Default 1,000. */
  sweepIntervalMs?: number;
  /** How long a change stays in the delta. Default 180,000. */
  deltaRetentionMs?: number;
  /** Whether a heartbeat's `lastDirtyTimestamp` is compared with the record's. Default true. */
  compareDirtyTimestamps?: boolean;
  /** Holds evictions while many instances are silent together. Default: on. */
  selfPreservation?: SelfPreservationOptions;
  /**
   * For how long after its start a registry that seems to have lost its instances says that its lists may be
   * incomplete. Default 30,000, which is one default heartbeat interval; 0 for never.
   */
  recoveryMs?: number;
  /** Default 250,000. */
  maxInstances?: number;
  /** For one instance, keys and values together. Default 128 KiB. */
  maxMetadataBytes?: number;
  /** Tells this node from the others, and from itself before a restart. Default: random. */
  nodeId?: string;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
  /** Default: nothing is logged. */
  logger?: Logger;
}

export type ResolvedOptions = Required<RegistryOptions> & { selfPreservation: Required<SelfPreservationOptions> };

// prettier-ignore
export const OPTION_NAMES: OptionNames<RegistryOptions> = {
  sweepIntervalMs: 1, deltaRetentionMs: 1, compareDirtyTimestamps: 1, selfPreservation: 1, recoveryMs: 1,
  maxInstances: 1, maxMetadataBytes: 1, nodeId: 1, clock: 1, logger: 1,
};

export function resolveOptions({
  sweepIntervalMs = 1_000,
  deltaRetentionMs = 180_000,
  compareDirtyTimestamps = true,
  selfPreservation: { enabled = true, renewalShare = 0.85, minSilentInstances = 5, maxHoldMs = 900_000 } = {},
  recoveryMs = 30_000,
  maxInstances = 250_000,
  maxMetadataBytes = 128 * 1024,
  nodeId = randomBytes(6).toString('hex'),
  clock = systemClock,
  logger = silentLogger,
}: RegistryOptions): ResolvedOptions {
  requireRange({ sweepIntervalMs, deltaRetentionMs, minSilentInstances, maxHoldMs, maxInstances, maxMetadataBytes }, 1);
  requireRange({ renewalShare }, 0, 1);
  requireRange({ recoveryMs }, 0);
  if (!/^[\w-]{1,64}$/.test(nodeId)) {
    throw new RollcallError('INVALID_OPTION', 'Set nodeId to at most 64 letters, digits, dashes and underscores.');
  }
  return {
    sweepIntervalMs,
    deltaRetentionMs,
    compareDirtyTimestamps,
    selfPreservation: { enabled, renewalShare, minSilentInstances, maxHoldMs },
    recoveryMs,
    maxInstances,
    maxMetadataBytes,
    nodeId,
    clock,
    logger,
  };
}

/** How long an instance that has left is remembered: well beyond the time that a cut-off node could still hold it. */
export function departureRetentionMs({ selfPreservation }: ResolvedOptions): number {
  return selfPreservation.maxHoldMs + 15 * 60_000;
}
