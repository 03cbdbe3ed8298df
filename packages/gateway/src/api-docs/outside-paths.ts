// A service's document has the paths that the service knows. Rewriting cannot be undone in general, so the paths that a
// caller must use are guessed from each route's pattern, and a guess stands only if the routes really lead it there.
import { isObject } from '@rollcall/core/collections';
import { orUndefined } from '@rollcall/core/errors';
import { RequestPath } from '@rollcall/identity/paths';
import { baseOf, splitTarget } from '@rollcall/wire/messages';
import type { CompiledRoute } from '../filters/step';
import type { RemoteTarget } from '../forwarding/service-pool';
import { innerContext } from '../forwarding/side-calls';
import type { RequestContext } from '../request/context';
import type { GatewayRequest } from '../request/messages';
import type { Target } from '../request/route';
import type { RouteTable } from '../routing/route-table';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
/** A route may put this many segments in front of a path. */
const MAX_ADDED_SEGMENTS = 4;

type Json = Record<string, unknown>;

export function nameOfTarget(target: Target): string | undefined {
  return target.kind === 'service' ? target.service : target.kind === 'url' ? target.origin : undefined;
}

/** What would reach which service, if the viewer sent this request. Nothing is sent. */
export function rehearse(
  table: RouteTable,
  viewer: RequestContext,
  method: string,
  url: string,
): { target: RemoteTarget; request: GatewayRequest } | undefined {
  const context = madeUp(viewer, method, url);
  const { request, routing, path } = context;
  const found = orUndefined(() => table.match(context, path));
  if (!found) return undefined;
  const { route } = found;
  routing.variables = found.variables;
  runFilters(route, context);
  const isHidden = table.exposure.hidesPath(route, path, new RequestPath(request.path));
  request.path = baseOf(route.policy.urlPath) + request.path;
  const { target } = route;
  return !isHidden && (target.kind === 'service' || target.kind === 'url') ? { target, request } : undefined;
}

/** The credentials that the route would give its service. */
export function authorizationThrough(route: CompiledRoute, viewer: RequestContext): string | undefined {
  const context = madeUp(viewer, 'GET', '/');
  runFilters(route, context);
  return context.request.headers.authorization;
}

function madeUp(viewer: RequestContext, method: string, url: string): RequestContext {
  const { host } = viewer.incoming.headers;
  const context = innerContext(viewer, { method, ...splitTarget(url), headers: { ...viewer.request.headers, host } });
  context.routing.basePath = viewer.routing.basePath;
  context.identity = viewer.identity;
  return context;
}

function runFilters({ filters }: CompiledRoute, context: RequestContext): void {
  for (const filter of filters) if (filter.isRehearsable) void filter.before?.(context);
}

/** The document with the gateway's paths, and without the operations that no route reaches. */
export function seenFromOutside(document: Json, service: string, table: RouteTable, viewer: RequestContext): Json {
  const routes = table.list().filter(({ target }) => nameOfTarget(target) === service);
  const fronts = [...new Set(routes.flatMap(frontsOf))];
  const sample = (template: string): string => template.replace(/\{[^}]*\}/g, '1');
  const outsidePathOf = (method: string, inner: string): string | undefined => {
    const segments = inner.split('/').slice(1);
    const ends = segments.slice(0, MAX_ADDED_SEGMENTS + 1).map((_, index) => `/${segments.slice(index).join('/')}`);
    return [...ends, '']
      .flatMap((end) => fronts.map((front) => front + end))
      .find((guess) => {
        const led = guess === '' ? undefined : rehearse(table, viewer, method.toUpperCase(), sample(guess));
        return led && nameOfTarget(led.target) === service && led.request.path === sample(inner);
      });
  };
  const base = basePathOf(document);
  const paths = new Map<string, Json>();
  for (const [path, item] of Object.entries(isObject(document.paths) ? document.paths : {})) {
    if (!isObject(item)) continue;
    const common = Object.fromEntries(Object.entries(item).filter(([name]) => ![...METHODS, 'servers'].includes(name)));
    for (const method of METHODS) {
      const operation = item[method];
      const outside = isObject(operation) && outsidePathOf(method, base + path);
      if (outside)
        paths.set(outside, { ...common, ...paths.get(outside), [method]: { ...operation, servers: undefined } });
    }
  }
  return { ...document, paths: Object.fromEntries(paths) };
}

/** Every start of the fixed part of the route's patterns, the longest first. */
function frontsOf({ predicates }: CompiledRoute): string[] {
  const patterns = predicates.flatMap(({ pathPatterns = [] }) => pathPatterns);
  const starts = patterns.flatMap(({ source, literalPrefix }) => {
    const segments = source.split('/').filter((segment) => segment !== '');
    return literalPrefix.map((_, index) => `/${segments.slice(0, literalPrefix.length - index).join('/')}`);
  });
  return [...starts, ''];
}

/** What the service's own paths stand under, in OpenAPI 3 or in Swagger 2. */
function basePathOf({ servers, basePath }: Json): string {
  const [server] = Array.isArray(servers) ? (servers as unknown[]) : [];
  const written = isObject(server) ? server.url : basePath;
  return typeof written === 'string' ? baseOf(written.replace(/^(\w+:)?\/\/[^/]*/, '')) : '';
}
