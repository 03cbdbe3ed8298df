import { type IRule, RIBBON, type Server } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { drawWeighted, perList } from './helpers';
import { roundRobin } from './simple-rules';

export const WEIGHTED_RESPONSE_TIME_OPTIONS = {
  /** How often the weights are worked out again. */
  intervalMs: option.duration({ default: 30_000, min: 1, key: `${RIBBON}.ServerWeightTaskTimerInterval` }),
};

export interface WeightedResponseTimeOptions extends OptionsOf<typeof WEIGHTED_RESPONSE_TIME_OPTIONS> {}

/** A server's weight is the sum of all mean response times less its own. Round robin until there are any. */
export function weightedResponseTime(options: WeightedResponseTimeOptions = {}): IRule {
  const { intervalMs } = resolveOptions('weightedResponseTime', WEIGHTED_RESPONSE_TIME_OPTIONS, options);
  const unweighted = roundRobin();
  const tableOf = perList(() => ({ weights: new Map<Server, number>(), untilMs: -Infinity }));

  return {
    choose(servers, context) {
      const { stats, nowMs, random } = context;
      const table = tableOf(servers, context);
      if (nowMs >= table.untilMs) {
        const totalMs = servers.reduce((sum, server) => sum + stats.of(server).meanResponseMs, 0);
        table.weights = new Map(servers.map((server) => [server, totalMs - stats.of(server).meanResponseMs]));
        table.untilMs = nowMs + intervalMs;
      }
      return (
        drawWeighted(servers, (server) => table.weights.get(server) ?? 0, random) ?? unweighted.choose(servers, context)
      );
    },
  };
}
