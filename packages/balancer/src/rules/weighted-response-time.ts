import { requireRange } from '@rollcall/core/internal';
import type { Server } from '../server';
import { drawWeighted, type IRule, perList } from './rule';
import { roundRobin } from './simple-rules';

/** A server's weight is the sum of all mean response times less its own. Round robin until there are any. */
export function weightedResponseTime({ intervalMs = 30_000 }: { intervalMs?: number } = {}): IRule {
  requireRange({ intervalMs }, 1);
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
