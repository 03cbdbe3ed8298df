import { type IRule, type RuleFunction, ruleOf, type Server } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { zoneAvoidance } from './zone-avoidance';

export const SLOW_START_OPTIONS = {
  /** How long a new server takes to reach its full share. */
  windowMs: option.duration({ default: 30_000, min: 1 }),
  /** The part of its share that it starts with. */
  firstShare: option.number({ default: 0.1, max: 1 }),
};

export interface SlowStartOptions extends OptionsOf<typeof SLOW_START_OPTIONS> {}

/** Eases new servers in, by hiding them from the rule for a shrinking part of the calls. */
export function slowStart(inner: IRule | RuleFunction = zoneAvoidance(), options: SlowStartOptions = {}): IRule {
  const rule = ruleOf(inner);
  const { windowMs, firstShare } = resolveOptions('slowStart', SLOW_START_OPTIONS, options);
  return {
    waitMs: rule.waitMs,
    goesByRequest: rule.goesByRequest,
    placement: rule.placement,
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
