import type { IRule, Server } from '@rollcall/call';

/**
 * Finagle's and Linkerd's rule: of two servers drawn at random, the one whose recent peak latency, times the requests
 * that it would have, is lower. It needs no list to be kept in order, so it costs the same at any size.
 */
export function peakEwma(): IRule {
  return {
    choose(servers, { stats, random, nowMs }) {
      const firstIndex = Math.floor(random() * servers.length);
      const secondIndex = (firstIndex + 1 + Math.floor(random() * (servers.length - 1))) % servers.length;
      const costOf = (server: Server | undefined): number => {
        if (!server) return Infinity;
        const own = stats.of(server);
        return (own.latencyMs(nowMs) ?? stats.typicalLatencyMs) * (own.activeRequests + 1);
      };
      const [first, second] = [servers[firstIndex], servers[secondIndex]];
      return costOf(second) < costOf(first) ? second : first;
    },
  };
}
