import { plainPrefix, RequestPath } from '@rollcall/identity/paths';
import { type RequestHeaders, splitTarget } from '@rollcall/wire/messages';
import type { StaticFiles } from '../files/static-files';
import { withinBase } from '../filters/global/base-path';
import { appendHeader } from '../filters/global/sanitize-request';
import type { CompiledRoute, RouteFilter } from '../filters/step';
import { fillPath } from '../filters/templates';
import { StatusFailure } from '../forwarding/forwarding';
import { underOuterCircuit } from '../forwarding/outer-circuit';
import type { RemoteTarget, ServicePool } from '../forwarding/service-pool';
import type { Admit } from '../guards/door';
import { giveAnswer } from '../request/answer';
import { mountPathOf } from '../request/browsers';
import type { RequestContext } from '../request/context';
import type { Filter } from '../request/filter';
import { isUpstreamFault, noRoute, notYetKnown, refusal } from '../request/problem';
import type { Circuit, Policy } from '../request/route';
import type { LocalAnswers } from './local-answers';
import type { RouteTable } from './route-table';

const MAX_FORWARDS = 5;

export interface RoutingParts {
  table: Pick<RouteTable, 'match' | 'ignores' | 'exposure' | 'mayBeUnknownService' | 'refusalOf'>;
  /** Resolves once the reply's headers are in `context.response`. */
  send: (context: RequestContext, target: RemoteTarget, policy: Policy) => Promise<void>;
  services: Pick<ServicePool, 'outerCommandFor'>;
  local: LocalAnswers;
  files: StaticFiles | undefined;
  admit: Admit | undefined;
  addForwardedPrefix: boolean;
}

/** Chooses a route, runs its filters and forwards. The first and the third are at Zuul's orders for the same steps. */
export function routing(parts: RoutingParts): Filter[] {
  const router = new Router(parts);
  return [
    {
      name: 'choose-route',
      type: 'pre',
      order: 5,
      shouldFilter: ({ route, response, routing }) => !route && !response && routing.appTarget === undefined,
      run(context) {
        router.choose(context, currentPath(context));
      },
    },
    { name: 'route-filters', type: 'pre', order: 1000, run: enterRouteFilters },
    { name: 'forward', type: 'route', order: 10, run: (context) => router.forward(context, 0) },
    {
      name: 'route-filters',
      type: 'post',
      order: -1000,
      run: (context) =>
        context.error === undefined ? leaveRouteFilters(context, context.routing.entered.length - 1) : undefined,
    },
  ];
}

function routeOf({ route }: RequestContext): CompiledRoute | undefined {
  return route as CompiledRoute | undefined;
}

/** The path as filters have left it. It is taken apart again only if they changed it. */
function currentPath({ request, path }: RequestContext): RequestPath {
  return request.path === path.text ? path : new RequestPath(request.path);
}

/** Like `leaveRouteFilters`, it returns a promise only if a filter does, as an await costs more than most filters. */
function enterRouteFilters(
  context: RequestContext,
  filters = routeOf(context)?.filters ?? [],
  first = 0,
): Promise<void> | undefined {
  for (let index = first; ; index++) {
    const filter = filters[index];
    if (!filter || context.response) return undefined;
    context.routing.entered.push(filter);
    const running = filter.before?.(context);
    if (running) return Promise.resolve(running).then(() => enterRouteFilters(context, filters, index + 1));
  }
}

function leaveRouteFilters(context: RequestContext, last: number): Promise<void> | undefined {
  for (let index = last; index >= 0; index--) {
    const running = (context.routing.entered[index] as RouteFilter).after?.(context);
    if (running) return Promise.resolve(running).then(() => leaveRouteFilters(context, index - 1));
  }
  return undefined;
}

/** A filter that sets `X-User` means to replace the caller's `x-user`. */
function lowerCaseNames(headers: RequestHeaders): void {
  for (const name of Object.keys(headers)) {
    if (name === name.toLowerCase()) continue;
    headers[name.toLowerCase()] = headers[name];
    Reflect.deleteProperty(headers, name);
  }
}

class Router {
  constructor(private readonly parts: RoutingParts) {}

  choose(context: RequestContext, path: RequestPath): void {
    const found = this.parts.table.match(context, path);
    context.route = found?.route;
    context.routing.routedPath = path;
    context.routing.variables = found?.variables ?? {};
  }

  /** Gives a promise only when there is something to wait for. */
  forward(context: RequestContext, forwards: number): Promise<void> | undefined {
    const { request } = context;
    const route = routeOf(context);
    if (!route) return this.#serveUnrouted(context);
    const { target, policy } = route;
    if (target.kind === 'forward') return this.#forwardLocally(context, target.path, forwards);
    if (target.kind === 'none') {
      context.response = { status: 200, headers: {} };
      return undefined;
    }

    lowerCaseNames(request.headers);
    this.#checkRewritten(context, route);
    this.#settlePrefix(context, policy);
    if (!policy.circuits) return this.parts.send(context, target, policy);
    return this.#throughCircuits(context, target, policy, policy.circuits, forwards).catch((error: unknown) => {
      if (!(error instanceof StatusFailure)) throw error;
      context.response = error.response;
    });
  }

  async #serveUnrouted(context: RequestContext): Promise<void> {
    const { request, caller, routing } = context;
    const { table } = this.parts;
    const path = currentPath(context);
    const files = this.parts.files && !table.ignores(path) ? this.parts.files : undefined;
    context.response = await files?.serve(context, path);
    if (context.response) return;
    if (caller.hasApp) routing.appTarget = routing.basePath + request.path + request.query;
    else if (table.mayBeUnknownService(path)) throw notYetKnown();
    else if (!(context.response = await files?.serveFallback(context))) throw table.refusalOf(context, path);
  }

  /** What an inner circuit has no fallback for is a failure of the one around it. */
  async #throughCircuits(
    context: RequestContext,
    target: RemoteTarget,
    policy: Policy,
    [circuit, ...inner]: readonly Circuit[],
    forwards: number,
  ): Promise<void> {
    const { send, services } = this.parts;
    try {
      if (!circuit || inner.length === 0) await send(context, target, policy);
      else {
        const command = services.outerCommandFor(target, policy, circuit);
        await underOuterCircuit(context, circuit, command, () =>
          this.#throughCircuits(context, target, policy, inner, forwards),
        );
      }
    } catch (error) {
      if (!(error instanceof StatusFailure || isUpstreamFault(error))) throw error;
      if (circuit?.fallbackPath !== undefined)
        await this.#forwardLocally(context, circuit.fallbackPath, forwards, error);
      else if (circuit?.resumesWithoutError && !(error instanceof StatusFailure)) {
        context.routing.fault = error;
        context.response = { status: 200, headers: {} };
      } else throw error;
    }
  }

  /** Rewriting can make a path that would have been refused as it came. */
  #checkRewritten(context: RequestContext, route: CompiledRoute): void {
    const { request } = context;
    const path = currentPath(context);
    if (path.hasDotSegment || /[^!-\u00ff]/.test(request.path + request.query))
      throw refusal('INVALID_REWRITTEN_PATH', 'The path is not valid once rewritten.');
    if (this.parts.table.exposure.hidesPath(route, context.routing.routedPath ?? context.path, path))
      throw noRoute("The path leads to the service's actuator, which the route hides.");
  }

  /** Notes what the route has taken off the front of the path, and puts the path of its URL there instead. */
  #settlePrefix(context: RequestContext, { urlPath }: Policy): void {
    const { request, path: original, routing } = context;
    const sent = routing.basePath + original.text;
    const rest = request.path === '/' && !sent.endsWith('/') ? '' : request.path;
    if (urlPath !== undefined) request.path = rest === '' ? urlPath : urlPath.replace(/\/$/, '') + rest;
    if (routing.strippedPrefix !== undefined || !sent.endsWith(rest)) return;
    // Made plain, as a service will put it at the front of its links.
    const mountPath = mountPathOf(context);
    const prefix = mountPath + sent.slice(0, sent.length - rest.length);
    routing.strippedPrefix =
      original.isPlain && mountPath === '' && !prefix.endsWith('/')
        ? prefix
        : plainPrefix(new RequestPath(prefix).segments.raws);
    if (this.parts.addForwardedPrefix) appendHeader(request.headers, 'x-forwarded-prefix', routing.strippedPrefix);
  }

  /** `forward:` reaches a local answer, or else another route, a file, or the app that the gateway is mounted in. */
  async #forwardLocally(
    context: RequestContext,
    template: string | undefined,
    forwards: number,
    fault?: unknown,
  ): Promise<void> {
    const { request, routing } = context;
    if (forwards >= MAX_FORWARDS) throw refusal('FORWARD_LOOP', 'The routes forward to each other without end.');
    if (template !== undefined) {
      const { path, query } = splitTarget(fillPath(template, context));
      Object.assign(request, { path, query: query || request.query });
    }
    // Spring's flavours differ on whether the base path is written here.
    if (routing.basePath) request.path = withinBase(request.path, routing.basePath) ?? request.path;
    routing.fault = fault ?? routing.fault;
    const path = currentPath(context);
    // A fallback is the operator's own answer. Any other forward may go where the caller's path says.
    if (fault === undefined) await this.parts.admit?.(context, path);
    const { answer, variables, methods } = this.parts.local.find(request.method, path);
    if (methods.length > 0 && !answer)
      throw (
        (fault as Error | undefined) ??
        refusal('METHOD_NOT_ALLOWED', 'This path does not take that method.', {
          headers: { allow: methods.join(', ') },
        })
      );
    if (answer) {
      routing.variables = { ...routing.variables, ...variables };
      context.response = await giveAnswer(answer, context);
      return;
    }
    const from = context.route;
    this.choose(context, path);
    // A route that takes every path would otherwise take its own fallback.
    if (context.route === from) context.route = undefined;
    // An outage must not pass for a 404 because its fallback leads nowhere.
    if (fault !== undefined && !context.route && !context.caller.hasApp) {
      context.route = from;
      if (!(context.response = await this.parts.files?.serve(context, path))) throw fault as Error;
      return;
    }
    await enterRouteFilters(context);
    if (!context.response) await this.forward(context, forwards + 1);
  }
}
