import type { Random } from '@rollcall/core';
import type { BalancerStats } from './health/balancer-stats';
import type { Server } from './server';

/** What a rule may know of the request. */
export interface RequestHints {
  /** For consistent hashing. */
  readonly key?: string | number;
  /** Names are in lower case. */
  readonly headers?: Readonly<Record<string, unknown>>;
}

export interface RuleContext {
  readonly request: RequestHints;
  readonly stats: BalancerStats;
  /** Every server, whatever its health and whether or not this call has tried it. */
  readonly allServers: readonly Server[];
  readonly random: Random;
  readonly nowMs: number;
  /** True when this call has already tried a server. */
  readonly isRetry?: boolean;
}

/** Picks the server for one try. A rule may keep state, so give each balancer its own. */
export interface IRule {
  /**
   * `servers` are the best on offer, and never empty. A rule that returns undefined is asked again with a wider
   * set, while there is one.
   */
  choose(servers: readonly Server[], context: RuleContext): Server | undefined;
  /** How long a call waits for a server when there is none. Default 0. */
  readonly waitMs?: number;
  /** True if the request decides the instance, as a hash does. An instance is then set aside only if most of its tries are bad. */
  readonly goesByRequest?: boolean;
}

/** A rule that needs nothing but its `choose`. */
export type RuleFunction = IRule['choose'];

export function ruleOf(rule: IRule | RuleFunction): IRule {
  return typeof rule === 'function' ? { choose: rule } : rule;
}
