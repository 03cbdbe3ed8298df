import { draw, NODE } from './drawing';
import { excerptOf } from './graph';

const edge = (from: string, to: string, errorPercent = 0) => ({ from, to, traffic: { perSecond: 10, errorPercent } });
const services = [{ name: 'gateway', kind: 'gateway' }];
const large = [
  ...Array.from({ length: 40 }, (_, index) => edge('gateway', `s${index}`, index === 33 ? 50 : 0)),
  edge('s33', 'stock', 50),
  edge('s1', 'mail'),
];

it('shows all of a small map', () => {
  const edges = large.slice(0, 5);
  expect(excerptOf({ edges, problems: [], services }, undefined)).toEqual({
    edges,
    focus: undefined,
    hidden: 0,
    leftOut: [],
  });
});

it('shows a large one from its gateway, and follows the calls that fail', () => {
  const { edges, focus, hidden } = excerptOf({ edges: large, problems: [], services }, undefined);
  const shown = edges.map(({ to }) => to);
  expect([focus, hidden, shown.length, shown[0], shown[1]]).toEqual(['gateway', 34, 7, 's33', 'stock']);
});

it('centres on the service in most trouble, unless one is chosen', () => {
  const overview = { edges: large, problems: [{ app: 'stock' }], services };
  expect(excerptOf(overview, undefined)).toMatchObject({ focus: 'stock', edges: [{ to: 'stock' }, { to: 's33' }] });
  expect(excerptOf(overview, 's1').edges.map(({ to }) => to)).toEqual(['s1', 'mail']);
});

it('keeps the failing paths and the ailing services that lie apart from its focus, or names them', () => {
  const overview = {
    edges: [...large, edge('job', 'queue', 5)],
    problems: [{ app: 'stock' }, { app: 's7' }],
    services,
  };
  const ends = (edges) => edges.map(({ to }) => to);
  const automatic = excerptOf(overview, undefined);
  expect([ends(automatic.edges), automatic.leftOut]).toEqual([['stock', 's33', 'queue', 's7'], []]);
  expect(ends(excerptOf(overview, 's1').leftOut)).toEqual(['s33', 'queue', 'stock', 's7']);
});

it('draws a caller before what it calls, whatever their names, and a line for every call', () => {
  const edges = [edge('__proto__', 'constructor'), edge('constructor', 'constructor')];
  const { nodes, lines } = draw(edges, false);
  expect(nodes.get('constructor').x - nodes.get('__proto__').x).toBeGreaterThan(NODE.width);
  expect([...lines.values()].map(({ path }) => /^M[\d.,C -]+$/.test(path))).toEqual([true, true]);
});
