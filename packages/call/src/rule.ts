import type { Random } from '@rollcall/core';
import { VERSION_HEADER } from '@rollcall/core/model';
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
  /** Where weights or versions part the servers, the same object for each choice in one part. Keep turns apart by it. */
  readonly lane?: object;
}

/** Where a balancer reads weights and versions. */
export interface Placement {
  readonly weightKey: string;
  readonly versionKey: string;
  /** In lower case. */
  readonly header: string;
  /** A request that asks for a version gets no other. */
  readonly isStrict: boolean;
}

export const DEFAULT_PLACEMENT: Placement = {
  weightKey: 'weight',
  versionKey: 'version',
  header: VERSION_HEADER,
  isStrict: false,
};

/** Picks the server for one try. A rule may keep state, so give each balancer its own. */
export interface IRule {
  /**
   * `servers` are the best on offer, and never empty. A rule that returns undefined is asked again with a wider
   * set, while there is one.
   */
  choose(servers: readonly Server[], context: RuleContext): Server | undefined;
  /** How long a call waits for a server when there is none. Default 0. */
  readonly waitMs?: number;
  /**
   * True if the request decides the instance, as a hash does. Weights other than 0 are then ignored, and an instance is set
   * aside only if most of its tries are bad.
   */
  readonly goesByRequest?: boolean;
  /** Set by `metadataWeights`. A rule that wraps another passes it on. */
  readonly placement?: Placement;
}

/** A rule that needs nothing but its `choose`. */
export type RuleFunction = IRule['choose'];

export function ruleOf(rule: IRule | RuleFunction): IRule {
  return typeof rule === 'function' ? { choose: rule } : rule;
}
