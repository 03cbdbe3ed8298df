// Made-up replies of the registry, for states that a real one would need hours, or a great many processes, to reach.
import type { Edge, Overview } from '@rollcall/registry';

export function edge(from: string, to: string, errorPercent = 0): Edge {
  const outcomes = { '2xx': 100 - errorPercent, '5xx': errorPercent };
  return { from, to, retries: 0, traffic: { perSecond: 10, calls: 100, outcomes, errorPercent, isPartial: false } };
}

export function overviewOf(edges: Edge[], more = {}): Overview {
  const services = [...new Set(edges.flatMap(({ from, to }) => [from, to]))].map((name) => ({
    ...{ name, instances: 1, up: 1, reporting: 1 },
    kind: name === 'GATEWAY' ? ('gateway' as const) : ('app' as const),
  }));
  const nothing = { blindSpots: [], problems: [], routes: [], troubles: [], orders: [] };
  return { nowMs: Date.now(), isSettled: true, services, edges, ...nothing, ...more };
}
