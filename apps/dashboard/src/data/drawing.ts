import { Graph, layout } from '@dagrejs/dagre';
import type { Edge } from '@rollcall/registry';
import { byName } from '../format';
import { keyOf, namesIn } from './graph';

export const NODE = { width: 176, height: 56 };
/** A name longer than `fits` gets a wider box, which grows by a line for every `perLine` characters. */
const LONG_NAME = { fits: 14, width: 232, perLine: 15, lineHeight: 18 };
/** No host name has a longer label. */
const MAX_NAME_LENGTH = 63;
export const LABEL = { width: 140, height: 32 };

export interface Point {
  x: number;
  y: number;
}

type Box = Point & typeof NODE;

export interface Line {
  label: Point;
  /** In SVG's syntax. */
  path: string;
  arrow: Point & { degrees: number };
}

/** Where each service and each line stands. `lines` are by `keyOf`. */
export function draw(edges: readonly Edge[], isUpright: boolean) {
  const graph = new Graph();
  const gaps = { nodesep: 18, ranksep: isUpright ? 56 : 90, edgesep: 10, marginx: 4, marginy: 4 };
  graph.setGraph({ rankdir: isUpright ? 'TB' : 'LR', ...gaps });
  // Names are anyone's text, and the library keeps them as keys of objects.
  const names = namesIn(edges);
  const idOf = (name: string): string => `n${names.indexOf(name)}`;
  const nodes = new Map(names.map((name) => [name, { ...sizeOf(name), x: 0, y: 0 }]));
  for (const [name, node] of nodes) graph.setNode(idOf(name), node);
  const routed = edges
    .toSorted((a, b) => byName(keyOf(a), keyOf(b)))
    .map((edge) => ({ edge, label: { ...LABEL, labelpos: 'c', x: 0, y: 0, points: [] as Point[] } }));
  for (const { edge, label } of routed) graph.setEdge(idOf(edge.from), idOf(edge.to), label);
  layout(graph);

  const lines = new Map<string, Line>();
  for (const { edge, label } of routed) {
    const [from, to] = [nodes.get(edge.from), nodes.get(edge.to)];
    if (from && to) lines.set(keyOf(edge), lineOf(from, label, to, isUpright));
  }
  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number };
  return { width, height, nodes, lines };
}

/** Names often differ only at the end, so one that is too long for any box loses its middle. */
export function captionOf(name: string): string {
  const half = (MAX_NAME_LENGTH - 1) / 2;
  return name.length > MAX_NAME_LENGTH ? `${name.slice(0, half)}…${name.slice(-half)}` : name;
}

function sizeOf(name: string): typeof NODE {
  const { fits, width, perLine, lineHeight } = LONG_NAME;
  const { length } = captionOf(name);
  return length <= fits ? NODE : { width, height: NODE.height + lineHeight * Math.floor(length / perLine) };
}

/** It leaves each box, and enters the next, in the direction of the map. The library's own cuts across the labels. */
function lineOf(from: Box, label: Point & { points: Point[] }, to: Box, isUpright: boolean): Line {
  const [axis, size] = isUpright ? (['y', 'height'] as const) : (['x', 'width'] as const);
  const sign = to[axis] >= from[axis] ? 1 : -1;
  const moved = (point: Point, by: number): Point => ({ x: point.x, y: point.y, [axis]: point[axis] + sign * by });
  const around = (point: Point, box: typeof NODE): Point[] => [
    moved(point, -box[size] / 2),
    moved(point, box[size] / 2),
  ];
  const bends = label.points.slice(1, -1);
  const between = bends.flatMap((bend) => (bend[axis] === label[axis] ? around(label, LABEL) : bend));
  const end = moved(to, -to[size] / 2);
  const stops = [
    moved(from, from[size] / 2),
    ...(from === to ? around(label, LABEL).reverse() : between),
    moved(end, -8),
  ];
  const curves = stops.map((stop, index) => {
    const last = stops[index - 1];
    if (!last) return `M${stop.x},${stop.y}`;
    const reach = Math.abs(stop[axis] - last[axis]) / 2;
    return `C${[moved(last, reach), moved(stop, -reach), stop].map(({ x, y }) => `${x},${y}`).join(' ')}`;
  });
  return { label, path: curves.join(''), arrow: { ...end, degrees: (isUpright ? 90 : 0) + (sign > 0 ? 0 : 180) } };
}
