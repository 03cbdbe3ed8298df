import type { Variables } from '@rollcall/identity/paths';
import type { CompiledRoute, Probe } from '../filters/step';
import { hostLabels } from './predicates';

interface Ranked {
  route: CompiledRoute;
  rank: number;
}

interface Node {
  routes: Ranked[];
  children: Map<string, Node>;
}

export type Found = Ranked & { variables: Variables };

function childOf(children: Map<string, Node>, key: string): Node {
  const node = children.get(key) ?? { routes: [], children: new Map<string, Node>() };
  children.set(key, node);
  return node;
}

/** Finds the first route that matches, and asks only those whose fixed host and path prefix fit. */
export class RouteIndex {
  /** In the order that they are tried. */
  readonly routes: readonly CompiledRoute[];
  readonly #anyHost: Node = { routes: [], children: new Map() };
  readonly #byHost = new Map<string, Node>();

  constructor(routes: readonly CompiledRoute[]) {
    this.routes = routes.toSorted((a, b) => (a.definition.order ?? 0) - (b.definition.order ?? 0));
    for (const [rank, route] of this.routes.entries()) {
      const hosts = route.predicates.find((predicate) => predicate.hosts)?.hosts;
      const patterns = route.predicates.find((predicate) => predicate.pathPatterns)?.pathPatterns;
      const prefixes = patterns?.map(({ literalPrefix }) => literalPrefix) ?? [[]];
      for (const root of hosts?.map((host) => childOf(this.#byHost, host)) ?? [this.#anyHost]) {
        for (const prefix of prefixes)
          prefix.reduce((node, text) => childOf(node.children, text), root).routes.push({ route, rank });
      }
    }
  }

  find({ context, segments, draw }: Omit<Probe, 'variables'>): Found | undefined {
    const { texts } = segments;
    const roots =
      this.#byHost.size > 0 ? [this.#anyHost, this.#byHost.get(hostLabels(context).join('.'))] : [this.#anyHost];
    let best: Found | undefined;
    for (let node of roots) {
      for (let depth = 0; node; node = node.children.get(texts[depth++]?.toLowerCase() ?? '')) {
        for (const { route, rank } of node.routes) {
          if (best && best.rank <= rank) break;
          const probe = { context, segments, draw, variables: {} };
          if (route.predicates.every((predicate) => predicate.test(probe)))
            best = { route, rank, variables: probe.variables };
        }
      }
    }
    return best;
  }
}
