import type { RetryOptions } from '@rollcall/balancer';
import type { RequestContext } from '../context';
import type { RateLimiter } from '../limits/rate-limiter';
import type { Variables } from '../paths/pattern';
import type { Segments } from '../paths/request-path';
import type { Args } from './args';

/** Spring Cloud Gateway's shortcut, `Path=/a/**`, or its long form. */
export type StepDefinition =
  string | { name: string; args?: Readonly<Record<string, string | number | boolean | readonly string[]>> };

/** One route, in Spring Cloud Gateway's terms. Zuul's routes are read into the same. */
export interface RouteDefinition {
  id: string;
  /** `lb://service`, `http(s)://host`, `ws(s)://host`, `forward:/path` or `no://op`. */
  uri: string;
  /** Lower is tried first, and then the order written. Default 0. */
  order?: number;
  /** All must hold. */
  predicates?: readonly StepDefinition[];
  filters?: readonly StepDefinition[];
  /** How long to wait for the response headers; false for ever. Default: the circuit's timeout. */
  timeoutMs?: number | false;
  connectTimeoutMs?: number;
  /** True adds the balancer's `statuses` to what is retried. False retries only what never connected. */
  retryable?: boolean;
  metadata?: Readonly<Record<string, string>>;
}

export type Target =
  | { kind: 'service'; service: string; scheme?: 'http' | 'https' }
  | { kind: 'url'; origin: string }
  /** With no path, the request's own. */
  | { kind: 'forward'; path?: string }
  | { kind: 'none' };

/** What a route, and the filters on it, ask of the forwarding. */
export interface Policy {
  timeoutMs?: number | false;
  connectTimeoutMs?: number;
  maxBodyBytes?: number;
  retry?: RetryOptions;
  /** The methods that may be repeated after they may have arrived. Default: the idempotent ones. */
  retryMethods?: readonly string[];
  circuit?: { name: string; failureStatuses: readonly number[]; fallbackPath?: string; resumesWithoutError: boolean };
}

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
  /** @internal The path must start with one of these, and the host be one of those. They let the table pass a route over. */
  pathPrefixes?: string[][];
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
  /** It may turn callers away, so no other spelling of a path may dodge its route. */
  isGuard?: boolean;
}

export interface BuildContext {
  routeId: string;
  /** @internal */
  limiter: RateLimiter;
  /** @internal Weights by route id, by group. They are complete by the time that a request comes. */
  weights: Map<string, Map<string, number>>;
}

/** Makes a predicate or a route filter from its arguments. */
export interface StepFactory<Step> {
  /** The names of the arguments, in the order of the shortcut. One that ends in `...` gathers the rest. */
  fields?: readonly string[];
  create(args: Args, context: BuildContext): Step;
}

export interface Route {
  readonly id: string;
  readonly definition: RouteDefinition;
  readonly target: Target;
  /** @internal */
  readonly predicates: readonly Predicate[];
  /** @internal */
  readonly filters: readonly RouteFilter[];
  /** @internal */
  readonly policy: Policy;
  readonly isAutomatic: boolean;
}
