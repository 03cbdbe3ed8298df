import { randomBytes } from 'node:crypto';
import { RollcallError } from '@rollcall/core';
import { option, type OptionsOf, type Resolved, resolveOptions } from '@rollcall/core/options';

export const SELF_PRESERVATION_OPTIONS = {
  /** Whether evictions are held while many instances are silent together. */
  enabled: option.flag({ default: true, key: 'eureka.server.enable-self-preservation' }),
  /** Evictions are held when no more than this share of the fleet is still renewing. */
  renewalShare: option.number({ default: 0.85, max: 1, key: 'eureka.server.renewal-percent-threshold' }),
  /** Fewer silent instances than this never cause a hold. */
  minSilentInstances: option.integer({
    default: 5,
    min: 1,
    key: 'rollcall.registry.self-preservation.min-silent-instances',
  }),
  /** The longest that evictions are held. */
  maxHoldMs: option.duration({ min: 1, default: 900_000, key: 'rollcall.registry.self-preservation.max-hold' }),
};

export interface SelfPreservationOptions extends OptionsOf<typeof SELF_PRESERVATION_OPTIONS> {}

export const REGISTRY_OPTIONS = {
  /** How often expired leases are looked for. */
  sweepIntervalMs: option.duration({ default: 1_000, min: 1, key: 'eureka.server.eviction-interval-timer-in-ms' }),
  /** How long a change stays in the delta. */
  deltaRetentionMs: option.duration({
    default: 180_000,
    min: 1,
    key: 'eureka.server.retention-time-in-m-s-in-delta-queue',
  }),
  /** Whether a heartbeat's `lastDirtyTimestamp` is compared with the record's. */
  compareDirtyTimestamps: option.flag({ default: true, key: 'eureka.server.sync-when-timestamp-differs' }),
  /** Holds evictions while many instances are silent together. */
  selfPreservation: option.group<SelfPreservationOptions>(SELF_PRESERVATION_OPTIONS, { key: '' }),
  /**
   * For how long after its start a registry that seems to have lost its instances says that its lists may be
   * incomplete; 0 for never.
   */
  recoveryMs: option.duration({ default: 30_000, key: 'rollcall.registry.recovery-time' }),
  /** Any more are refused. */
  maxInstances: option.integer({ default: 250_000, min: 1, key: 'rollcall.registry.max-instances' }),
  /** The most metadata of one instance, keys and values together. */
  maxMetadataBytes: option.size({ min: 1, default: 128 * 1024, key: 'rollcall.registry.max-metadata-size' }),
  /** Tells this node from the others, and from itself before a restart. Default: random. */
  nodeId: option.text(),
  clock: option.clock,
  logger: option.logger,
};

export interface RegistryOptions extends OptionsOf<typeof REGISTRY_OPTIONS> {}

export type ResolvedOptions = Resolved<typeof REGISTRY_OPTIONS> & { nodeId: string };

export function resolveRegistryOptions(given: RegistryOptions): ResolvedOptions {
  const options = resolveOptions('The registry', REGISTRY_OPTIONS, given);
  const { nodeId = randomBytes(6).toString('hex') } = options;
  if (!/^[\w-]{1,64}$/.test(nodeId)) {
    throw new RollcallError('INVALID_OPTION', 'Set nodeId to at most 64 letters, digits, dashes and underscores.');
  }
  return { ...options, nodeId };
}

/** How long an instance that has left is remembered: well beyond the time that a cut-off node could still hold it. */
export function departureRetentionMs({ selfPreservation }: ResolvedOptions): number {
  return selfPreservation.maxHoldMs + 15 * 60_000;
}
