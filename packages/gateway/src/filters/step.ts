import type { Pattern, Segments, Variables } from '@rollcall/identity/paths';
import type { Caches } from '../cache/caches';
import type { RateLimiter } from '../limits/rate-limiter';
import type { RequestContext } from '../request/context';
import type { Circuit, Policy, Route } from '../request/route';
import type { Args } from './args';

/** What one request has to show to the predicates. */
export interface Probe {
  readonly context: RequestContext;
  readonly segments: Segments;
  readonly variables: Variables;
  /** A number from 0 to 1 that is drawn once for each request and group. */
  draw(group: string): number;
}

export interface Predicate {
  test(probe: Probe): boolean;
  /** @internal The path must match one of these, and the host be one of those. They let the table pass a route over. */
  pathPatterns?: readonly Pattern[];
  /** @internal */
  hosts?: string[];
}

export interface RouteFilter {
  /** Runs before the request is forwarded. It may answer by setting `context.response`. */
  before?(context: RequestContext): void | Promise<void>;
  /** Runs, last filter first, when there is a response and no error. */
  after?(context: RequestContext): void | Promise<void>;
  /** @internal */
  policy?: Policy;
  /** @internal */
  circuit?: Circuit;
  /** @internal The text, with any variables, that it puts into the path. */
  writesPath?: string;
  /** @internal It goes by the request alone and keeps no state, so it can be run on a request that is made up. */
  isRehearsable?: boolean;
  /** @internal It stands in for the service, so every other filter sees the request before it does. */
  isLast?: boolean;
  /** It may turn callers away, so no other spelling of a path may dodge its route. */
  isGuard?: boolean;
}

export interface BuildContext {
  routeId: string;
  /** @internal */
  limiter: RateLimiter;
  /** @internal Weights by route id, by group. They are complete by the time that a request comes. */
  weights: Map<string, Map<string, number>>;
  /** @internal */
  caches: Caches;
  /** @internal Whether any guard gives a token, and the clients by which users sign in. */
  tokenSources: { hasAny: boolean; clients: readonly string[] };
}

/** Makes a predicate or a route filter from its arguments. */
export interface StepFactory<Step> {
  /** The names of the arguments, in the order of the shortcut. One that ends in `...` gathers the rest. */
  fields?: readonly string[];
  /** Other names for them in the long form, each with the field that it stands for. */
  aliases?: Readonly<Record<string, string>>;
  /** True for a route filter that checks who is calling, so that a gateway that uses it counts as guarded. */
  isGuard?: boolean;
  create(args: Args, context: BuildContext): Step;
}

/** A route with its steps built. Every route that the table gives is one. */
export interface CompiledRoute extends Route {
  readonly predicates: readonly Predicate[];
  readonly filters: readonly RouteFilter[];
  /** The names under which its filters were written. */
  readonly filterNames: ReadonlyMap<RouteFilter, string>;
  readonly policy: Policy;
}
