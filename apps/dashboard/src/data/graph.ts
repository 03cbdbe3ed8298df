import type { Edge, Overview, Traffic } from '@rollcall/registry';
import { byName } from '../format';

/** A larger map cannot be taken in at a glance. */
const MAX_WHOLE = { services: 12, edges: 18 };
const MAX_NEIGHBOURS = 6;
/** Beyond the neighbours, along calls that fail. */
const MAX_FURTHER = 4;

export interface Excerpt {
  edges: Edge[];
  /** Undefined if the whole map is shown. */
  focus: string | undefined;
  /** The focus's own edges that are left out. */
  hidden: number;
}

export function toneOf({ errorPercent = 0 }: Traffic): 'bad' | 'warn' | undefined {
  return errorPercent >= 10 ? 'bad' : errorPercent >= 1 ? 'warn' : undefined;
}

export function keyOf({ from, to }: Edge): string {
  return JSON.stringify([from, to]);
}

export function namesIn(edges: readonly Edge[]): string[] {
  return [...new Set(edges.flatMap(({ from, to }) => [from, to]))].sort(byName);
}

/** The failing first, and then the busiest. Rates count by their order of magnitude, or the choice would flicker. */
export function byUrgency(a: Edge, b: Edge): number {
  const weight = ({ traffic }: Edge): number =>
    (toneOf(traffic) ? 100 : 0) + Math.round(Math.log10(1 + traffic.perSecond));
  return weight(b) - weight(a) || byName(a.from, b.from) || byName(a.to, b.to);
}

/** All of a small map. Of a large one, one service: the chosen, or the one in most trouble, or a gateway. */
export function excerptOf({ edges, problems, services }: Overview, chosen: string | undefined): Excerpt {
  const names = namesIn(edges);
  const isSmall = names.length <= MAX_WHOLE.services && edges.length <= MAX_WHOLE.edges;
  if (chosen === undefined && isSmall) return { edges, focus: undefined, hidden: 0 };
  const gateways = services.filter(({ kind }) => kind === 'gateway').map(({ name }) => name);
  const focus =
    chosen ?? [...problems.map(({ app }) => app), ...gateways, ...names].find((name) => name && names.includes(name));
  const sorted = edges.toSorted(byUrgency);
  const shown = new Set<Edge>();
  for (const [near, far] of [
    ['to', 'from'],
    ['from', 'to'],
  ] as const) {
    const path = sorted.filter((edge) => edge[near] === focus).slice(0, MAX_NEIGHBOURS);
    const limit = path.length + MAX_FURTHER;
    for (const step of path) {
      const onward = sorted.filter((edge) => edge[near] === step[far] && toneOf(edge.traffic) && !path.includes(edge));
      if (toneOf(step.traffic)) path.push(...onward.slice(0, limit - path.length));
      shown.add(step);
    }
  }
  const hidden = edges.filter((edge) => (edge.from === focus || edge.to === focus) && !shown.has(edge)).length;
  return { edges: [...shown], focus, hidden };
}
