import type { Edge, Overview, Traffic } from '@rollcall/registry';
import { byName } from '../format';

/** A larger map cannot be taken in at a glance. */
const MAX_WHOLE = { services: 12, edges: 18 };
const MAX_NEIGHBOURS = 6;
/** Lines in trouble may make a map larger than one without, up to this. */
const MAX_TROUBLED = 16;

export interface Excerpt {
  edges: Edge[];
  /** Undefined if the whole map is shown. */
  focus: string | undefined;
  /** The focus's own edges that are left out. */
  hidden: number;
  /** The lines in trouble that are not drawn, wherever they are. */
  leftOut: Edge[];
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

/**
 * All of a small map. Of a large one, one service: the chosen, or the one in most trouble, or a gateway. With it come
 * the failing paths through it and, unless it was chosen, all other lines in trouble.
 */
export function excerptOf({ edges, problems, services }: Overview, chosen: string | undefined): Excerpt {
  const names = namesIn(edges);
  const isSmall = names.length <= MAX_WHOLE.services && edges.length <= MAX_WHOLE.edges;
  if (chosen === undefined && isSmall) return { edges, focus: undefined, hidden: 0, leftOut: [] };
  const gateways = services.filter(({ kind }) => kind === 'gateway').map(({ name }) => name);
  const ailing = problems.flatMap(({ app }) => app ?? []);
  const focus = chosen ?? [...ailing, ...gateways, ...names].find((name) => names.includes(name));
  const sorted = edges.toSorted(byUrgency);
  const failing = sorted.filter(({ traffic }) => toneOf(traffic));
  const touching = (name: string | undefined) => (edge: Edge) => edge.from === name || edge.to === name;

  const through = new Set([...pathsFrom(focus, failing, 'to', 'from'), ...pathsFrom(focus, failing, 'from', 'to')]);
  // A service may have a problem though none of its calls fails. One line is enough to put it on the map.
  const toAiling = ailing.flatMap((name) => (name === focus ? [] : (sorted.find(touching(name)) ?? [])));
  const troubled = [...new Set([...through, ...failing, ...toAiling])];
  const shown = new Set((chosen === undefined ? troubled : [...through]).slice(0, MAX_TROUBLED));
  for (const side of ['to', 'from'] as const) {
    for (const edge of sorted.filter((each) => each[side] === focus).slice(0, MAX_NEIGHBOURS)) shown.add(edge);
  }
  const isHidden = (edge: Edge): boolean => !shown.has(edge);
  const hidden = edges.filter(touching(focus)).filter(isHidden).length;
  return { edges: [...shown], focus, hidden, leftOut: troubled.filter(isHidden) };
}

/** The edges that can be reached from a service in one direction, the nearest first. */
function pathsFrom(start: string | undefined, edges: Edge[], near: 'from' | 'to', far: 'from' | 'to'): Edge[] {
  const [reached, found] = [new Set([start]), [] as Edge[]];
  for (const name of reached) {
    for (const edge of edges.filter((each) => each[near] === name)) {
      found.push(edge);
      reached.add(edge[far]);
    }
  }
  return found;
}
