import { validateHeaderName, validateHeaderValue } from 'node:http';
import { messageOf } from '@rollcall/core/errors';
import { askedVersion, UNTRUSTED_VERSION_HEADER, VERSION_HEADER } from '@rollcall/core/model';
import { currentRequestScope } from '@rollcall/core/request-scope';
import type { EndpointSpec, Method } from './endpoint-spec';
import { encodeBody, type Encoder, type RequestBody } from './request-body';
import { invalidArgument, requestTarget } from './request-target';
import type { CallArguments, Query } from './types';

/** W3C, Zipkin, AWS and Google tracing, and the usual request ids. */
export const TRACE_HEADERS: readonly string[] = [
  'traceparent',
  'tracestate',
  'baggage',
  'b3',
  'x-b3-traceid',
  'x-b3-spanid',
  'x-b3-parentspanid',
  'x-b3-sampled',
  'x-b3-flags',
  'x-amzn-trace-id',
  'x-cloud-trace-context',
  'x-request-id',
  'x-correlation-id',
];

/** A request before a server is chosen. Interceptors may change it. */
export interface OutgoingRequest {
  readonly method: Method;
  /** The path and the query, already encoded. */
  target: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  body: RequestBody | undefined;
}

export interface RequestDefaults extends Propagation {
  service: string | undefined;
  basePath: string;
  headers: Readonly<Record<string, string>>;
  query: Query;
  encoder: Encoder;
}

export interface Propagation {
  propagate: readonly string[];
  relayTokenTo: readonly string[];
  /** The calls go to a fixed URL, which may be a third party's. */
  isFixed?: boolean;
}

/** What a call to that service takes over from the request that this code is serving, if any. */
export function inheritedHeaders(
  { propagate, relayTokenTo, isFixed }: Propagation,
  service: string | undefined,
): Record<string, string> {
  const incoming = currentRequestScope()?.headers;
  const getsToken = relayTokenTo.some((name) => name.toLowerCase() === service?.toLowerCase());
  const names =
    getsToken && /^Bearer /i.test(incoming?.authorization ?? '') ? [...propagate, 'authorization'] : propagate;
  const found = incoming ? names.map((name) => [name.toLowerCase(), incoming[name.toLowerCase()]]) : [];
  if (!isFixed && propagate.length > 0) found.push([VERSION_HEADER, askedVersion(incoming)]);
  return Object.fromEntries(found.filter(([, value]) => typeof value === 'string')) as Record<string, string>;
}

/** The header that must go with a call's `x-version`, if that is the one which a gateway has distrusted. */
export function versionMarker(version: unknown, scope = currentRequestScope()): Record<string, string> | undefined {
  const marker = scope?.headers[UNTRUSTED_VERSION_HEADER];
  return typeof marker === 'string' && version === marker ? { [UNTRUSTED_VERSION_HEADER]: marker } : undefined;
}

/** Finds the caller's mistakes before the breaker is involved, so that they never count against the service. */
export function prepareRequest(spec: EndpointSpec, call: CallArguments, defaults: RequestDefaults): OutgoingRequest {
  const target = defaults.basePath + requestTarget(spec, call, defaults.query);
  const encoded =
    call.body === undefined ? undefined : explained(spec, () => encodeBody(spec, call.body, defaults.encoder));
  const ownType = { 'content-type': encoded?.contentType };
  const isEncoded = (spec.bodyKind ?? 'json') === 'json';
  const layers = [
    inheritedHeaders(defaults, defaults.service),
    // A client's content type names the dialect of its encoder, and says nothing of a form.
    ...(isEncoded ? [ownType, defaults.headers] : [defaults.headers, ownType]),
    spec.headers,
    call.headers,
  ];
  const headers = layers
    .flatMap((layer) => Object.entries(layer ?? {}))
    .flatMap(([name, value]) =>
      value === undefined || value === null ? [] : [[name.toLowerCase(), String(value)] as const],
    );
  const request = {
    method: spec.method,
    target: target.startsWith('/') ? target : `/${target}`,
    headers: Object.fromEntries(headers),
    body: encoded?.body,
  };
  checkRequest(spec, request);
  return request;
}

export function checkRequest(spec: EndpointSpec, { target, headers }: OutgoingRequest): void {
  explained(spec, () => {
    // It is joined to the server's origin, whose host anything else would change.
    if (!target.startsWith('/')) throw new Error('the target must start with /');
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
  });
}

function explained<Result>({ method, path }: EndpointSpec, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw invalidArgument(`Cannot send ${method} ${path}: ${messageOf(cause)}`, cause);
  }
}
