import type { Random } from '@rollcall/core';
import { requireRange } from '@rollcall/core/internal';

export interface ReplicationOptions {
  /** For one exchange. Default 5,000. */
  timeoutMs?: number;
  /** The longest that a starting node refuses reads while it copies. Default 30,000. */
  startTimeoutMs?: number;
  /** Changed instances waiting for one link. Beyond it, the two sides are compared in full. Default 10,000. */
  maxQueued?: number;
  /** For tests. Default `Math.random`. */
  random?: Random;
}

/** The longest wait between tries at a link that is down. */
export const MAX_BACKOFF_MS = 1_000;
/** How long a stopping node goes on sending. */
export const DRAIN_MS = 2_000;

export function resolveReplicationOptions({
  timeoutMs = 5_000,
  startTimeoutMs = 30_000,
  maxQueued = 10_000,
  random = Math.random,
}: ReplicationOptions): Required<ReplicationOptions> {
  requireRange({ timeoutMs, maxQueued }, 1, 100_000_000);
  requireRange({ startTimeoutMs }, 0);
  return { timeoutMs, startTimeoutMs, maxQueued, random };
}
