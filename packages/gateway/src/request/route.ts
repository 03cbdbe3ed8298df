import type { RetryOptions } from '@rollcall/balancer';
import { option, type OptionsOf } from '@rollcall/core/options';

/** Spring Cloud Gateway's shortcut, `Path=/a/**`, or its long form. */
export type StepDefinition =
  string | { name: string; args?: Readonly<Record<string, string | number | boolean | readonly string[]>> };

export const ROUTE_OPTIONS = {
  /** Its name in logs and metrics. */
  id: option.text({ required: true }),
  /** `lb://service`, `http(s)://host`, `ws(s)://host`, `forward:/path` or `no://op`. */
  uri: option.text({ required: true }),
  /** Lower is tried first, and then the order written. */
  order: option.number({ default: 0, min: -Infinity, max: Infinity }),
  /** All must hold. */
  predicates: option.value<readonly StepDefinition[]>(),
  /** They change the request and the reply, such as `StripPrefix=1`. */
  filters: option.value<readonly StepDefinition[]>(),
  /** How long to wait for the response headers; false for ever. Default: the circuit's timeout. */
  timeoutMs: option.value<number | false>(),
  /** Default: the gateway's. */
  connectTimeoutMs: option.value<number>(),
  /** True adds the balancer's `statuses` to what is retried. False retries only what never connected. */
  retryable: option.flag(),
  /** True calls the service over HTTP/2. Default: gRPC does, and instances with `rollcall.http2` in their metadata. */
  http2: option.flag(),
  /** True if the filters and the service see the gateway's `basePath` in front of the path. */
  keepsBasePath: option.flag({ default: false }),
  /** Text by key, for filters to read. */
  metadata: option.value<Readonly<Record<string, string>>>(),
};

/** One route, in Spring Cloud Gateway's terms. Zuul's routes are read into the same. */
export interface RouteDefinition extends OptionsOf<typeof ROUTE_OPTIONS> {}

export type Target =
  | { kind: 'service'; service: string; scheme?: 'http' | 'https' }
  | { kind: 'url'; origin: string }
  /** With no path, the request's own. */
  | { kind: 'forward'; path?: string }
  | { kind: 'none' };

/** What a route, and the filters on it, ask of the forwarding. */
export interface Policy extends Pick<RouteDefinition, 'timeoutMs' | 'connectTimeoutMs' | 'http2'> {
  maxBodyBytes?: number;
  retry?: RetryOptions;
  /** False: no request is repeated once it may have arrived. Default: the idempotent ones are. */
  isRepeatable?: false;
  /** What a `Retry` filter asks for its methods, whatever they are. The others keep the two above. */
  retryFilter?: { methods: readonly string[]; retry: RetryOptions };
  /** Put in front of the path at the last, so that it is no part of what the route has stripped. */
  urlPath?: string;
  /** The outermost first. */
  circuits?: readonly Circuit[];
}

/** What a `CircuitBreaker` filter asks for. */
export interface Circuit {
  name: string;
  failureStatuses: readonly number[];
  fallbackPath?: string;
  resumesWithoutError: boolean;
}

export interface Route {
  readonly id: string;
  readonly definition: RouteDefinition;
  readonly target: Target;
  readonly isAutomatic: boolean;
}
