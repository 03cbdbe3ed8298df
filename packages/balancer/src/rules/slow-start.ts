import { requireRange } from '@rollcall/core/internal';
import type { Server } from '../server';
import { type IRule, type RuleFunction, ruleOf } from './rule';
import { zoneAvoidance } from './zone-avoidance';

export interface SlowStartOptions {
  /** How long a new server takes to reach its full share. Default 30,000. */
  windowMs?: number;
  /** The part of its share that it starts with. Default 0.1. */
  firstShare?: number;
}

/** Eases new servers in, by hiding them from the rule for a shrinking part of the calls. */
export function slowStart(
  inner: IRule | RuleFunction = zoneAvoidance(),
  { windowMs = 30_000, firstShare = 0.1 }: SlowStartOptions = {},
): IRule {
  const rule = ruleOf(inner);
  requireRange({ windowMs }, 1);
  requireRange({ firstShare }, 0, 1);
  return {
    waitMs: rule.waitMs,
    choose(servers, context) {
      const { stats, nowMs, random } = context;
      const isShown = (server: Server): boolean => {
        const share = Math.max(firstShare, (nowMs - stats.of(server).joinedAtMs) / windowMs);
        return share >= 1 || random() < share;
      };
      const shown = servers.filter(isShown);
      const isNarrowed = shown.length > 0 && shown.length < servers.length;
      return (isNarrowed ? rule.choose(shown, context) : undefined) ?? rule.choose(servers, context);
    },
  };
}
