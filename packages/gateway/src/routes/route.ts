import type { RetryOptions } from '@rollcall/balancer';

/** Spring Cloud Gateway's shortcut, `Path=/a/**`, or its long form. */
export type StepDefinition =
  string | { name: string; args?: Readonly<Record<string, string | number | boolean | readonly string[]>> };

/** One route, in Spring Cloud Gateway's terms. Zuul's routes are read into the same. */
export interface RouteDefinition {
  /** Its name in logs and metrics. */
  id: string;
  /** `lb://service`, `http(s)://host`, `ws(s)://host`, `forward:/path` or `no://op`. */
  uri: string;
  /** Lower is tried first, and then the order written. Default 0. */
  order?: number;
  /** All must hold. */
  predicates?: readonly StepDefinition[];
  /** They change the request and the reply, such as `StripPrefix=1`. */
  filters?: readonly StepDefinition[];
  /** How long to wait for the response headers; false for ever. Default: the circuit's timeout. */
  timeoutMs?: number | false;
  /** Default: the gateway's. */
  connectTimeoutMs?: number;
  /** True adds the balancer's `statuses` to what is retried. False retries only what never connected. */
  retryable?: boolean;
  /** True calls the service over HTTP/2. Default: gRPC does, and instances with `rollcall.http2` in their metadata. */
  http2?: boolean;
  /** True if the filters and the service see the gateway's `basePath` in front of the path. Default false. */
  keepsBasePath?: boolean;
  /** Text by key, for filters to read. */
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
  http2?: boolean;
  maxBodyBytes?: number;
  retry?: RetryOptions;
  /** The methods that may be repeated after they may have arrived. Default: the idempotent ones. */
  retryMethods?: readonly string[];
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
