import { option, type OptionsOf } from '@rollcall/core/options';

export const REPLICATION_OPTIONS = {
  /** The time for one exchange with a peer or Redis. */
  timeoutMs: option.duration({
    default: 5_000,
    min: 1,
    max: 100_000_000,
    key: 'rollcall.registry.replication.timeout',
  }),
  /** The longest that a starting node refuses reads while it copies. */
  startTimeoutMs: option.duration({ default: 30_000, key: 'rollcall.registry.replication.start-timeout' }),
  /** Changed instances waiting for one link. Beyond it, the two sides are compared in full. */
  maxQueued: option.integer({
    default: 10_000,
    min: 1,
    max: 100_000_000,
    key: 'eureka.server.max-elements-in-peer-replication-pool',
  }),
  random: option.random,
};

export interface ReplicationOptions extends OptionsOf<typeof REPLICATION_OPTIONS> {}

/** The longest wait between tries at a link that is down. */
export const MAX_BACKOFF_MS = 1_000;
/** How long a stopping node goes on sending. */
export const DRAIN_MS = 2_000;
