import type { Random } from '@rollcall/core';
import type { BalancerStats } from './health/balancer-stats';
import type { Server } from './server';

export interface FilterContext {
  readonly stats: BalancerStats;
  readonly random: Random;
  readonly nowMs: number;
}

/** Narrows the list when it changes, and every 30 s. A filter may keep state, so give each balancer its own. */
export interface ServerListFilter {
  filter(servers: readonly Server[], context: FilterContext): readonly Server[];
  /** What a preference leaves out is still used when nothing that it kept will do. Preferences run last. */
  readonly isPreference?: boolean;
}
