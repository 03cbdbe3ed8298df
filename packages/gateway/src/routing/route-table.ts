import { type Discovery, type Logger, type Random, RollcallError } from '@rollcall/core';
import { orUndefined, quote } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { Pattern, type RequestPath, type Segments } from '@rollcall/identity/paths';
import type { CompiledRoute } from '../filters/step';
import type { ServiceHistory } from '../forwarding/service-history';
import type { RequestContext } from '../request/context';
import { type GatewayError, noRoute, refusal } from '../request/problem';
import type { RouteDefinition } from '../request/route';
import { compileRoute, type RouteBuilding } from './compile-route';
import { type AutomaticRoutesOptions, Exposure } from './exposure';
import { type Found, RouteIndex } from './route-index';
import { RouteReport } from './route-report';

const MAX_NAME_DEPTH = 16;

export interface RouteTableOptions extends Omit<RouteBuilding, 'weights'> {
  discovery: Discovery;
  history: ServiceHistory;
  routes: readonly RouteDefinition[];
  automaticRoutes: AutomaticRoutesOptions | false;
  /** Services that keep their automatic route while they have no instance at all. */
  expectedServices: readonly string[];
  ignoredPatterns: readonly string[];
  exposeActuator?: boolean;
  /** Any of them may check callers by their route, which makes every route a guarded one. */
  hasOwnPreFilters: boolean;
  random: Random;
  logger: Logger;
}

export function defaultRouteFor(service: string): RouteDefinition {
  return { id: service, uri: `lb://${service}`, predicates: [`Path=/${service}/**`], filters: ['StripPrefix=1'] };
}

/** A service's name comes first in the path, or after a prefix. */
export function serviceNamesIn({ segments }: RequestPath): string[] {
  return segments.texts.slice(0, MAX_NAME_DEPTH).map((text) => text.toLowerCase());
}

/** The declared routes, and one for each service as they come and go. */
export class RouteTable {
  readonly exposure: Exposure;
  readonly #options: RouteTableOptions & RouteBuilding;
  readonly #declared: CompiledRoute[];
  readonly #ignored: Pattern[];
  #automatic = new Map<string, CompiledRoute>();
  /** The routes that services would have if they had not left, or were not left out. */
  readonly #absent = new Map<string, CompiledRoute>();
  #services: readonly string[] | undefined;
  #index: RouteIndex;

  constructor(options: RouteTableOptions) {
    const { routes, automaticRoutes, discovery, ignoredPatterns } = options;
    const ids = new Set<string>();
    const repeated = routes.find(({ id }) => ids.size === ids.add(id).size);
    if (repeated)
      throw new RollcallError('INVALID_OPTION', `Two routes have the id ${quote(repeated.id)}; give each its own.`);
    this.#options = { ...options, weights: new Map() };
    const report = new RouteReport();
    this.#declared = routes.map((definition) => compileRoute(definition, this.#options, report));
    // A fault in the template, or in a default filter, must show now and not at the first request.
    if (automaticRoutes)
      compileRoute((automaticRoutes.routeFor ?? defaultRouteFor)('any-service'), this.#options, report, true);
    report.conclude(options.logger);
    this.#ignored = ignoredPatterns.map((source) => new Pattern(source));
    this.exposure = new Exposure(discovery, automaticRoutes || {}, options.exposeActuator);
    this.#index = new RouteIndex(this.#declared);
  }

  /** In the order that they are tried. */
  list(): readonly CompiledRoute[] {
    return this.#currentIndex().routes.filter(
      ({ isAutomatic, target }) =>
        !(isAutomatic && target.kind === 'service' && this.exposure.isHidden(target.service)),
    );
  }

  ignores(path: RequestPath): boolean {
    return this.#ignored.some((pattern) => pattern.covers(path));
  }

  match(context: RequestContext, path: RequestPath): Found | undefined {
    if (path.hasDotSegment) throw refusal('DOT_SEGMENT', 'The path has a "." or ".." segment.');
    if (this.ignores(path)) return undefined;
    const index = this.#currentIndex();
    let draws: Map<string, number> | undefined;
    const draw = (group: string): number => {
      const lot = draws?.get(group) ?? this.#options.random();
      (draws ??= new Map()).set(group, lot);
      return lot;
    };
    const find = (segments: Segments): Found | undefined => index.find({ context, segments, draw });
    const found = find(path.segments);
    if (!found || (path.isPlain && !path.segments.endsInSlash)) return found;

    // An upstream that reads the path another way would serve what an earlier route was there to take.
    const isReshaped =
      path.lenient.texts.join('/') !==
      path.segments.texts
        .map((text) => text.replaceAll('/', '//'))
        .join('/')
        .toLowerCase();
    for (const reading of path.readings) {
      const other = find(reading);
      const isGuarded = this.#options.hasOwnPreFilters || other?.route.filters.some(({ isGuard }) => isGuard);
      if (other && other.rank < found.rank && (isGuarded || (isReshaped && reading === path.lenient))) {
        throw refusal('AMBIGUOUS_PATH', 'The path can be read in two ways that lead to different routes.');
      }
    }
    return found;
  }

  /** Whether strangers can reach the service by its automatic route just now. */
  hasOpenRoute(service: string): boolean {
    const { automaticRoutes, discovery } = this.#options;
    if (!automaticRoutes || discovery.instances(service).length === 0 || !this.exposure.mayHaveRoute(service))
      return false;
    // It is asked outside any request, where an error from the user's `includes` would end the process.
    return orUndefined(() => this.exposure.isHidden(service)) === false;
  }

  /** For a path that no route takes: whether one might, if all services were known. */
  mayBeUnknownService(path: RequestPath): boolean {
    const { automaticRoutes, discovery } = this.#options;
    if (!automaticRoutes || !discovery.isIncomplete || this.ignores(path)) return false;
    const names = serviceNamesIn(path);
    return !names.some((name) => this.#automatic.has(name)) && names.some((name) => this.exposure.mayHaveRoute(name));
  }

  /** Why no route takes a request. The caller learns of no service but one that it could have reached before. */
  refusalOf(context: RequestContext, path: RequestPath): GatewayError {
    const { automaticRoutes, history } = this.#options;
    if (this.ignores(path)) return noRoute('The path matches an ignored pattern.');
    if (!automaticRoutes) return noRoute();
    const probe = { context, segments: path.segments, draw: () => 0, variables: {} };
    const wouldMatch = (service: string): boolean =>
      orUndefined(() => this.#absentRouteOf(automaticRoutes, service).predicates.every((each) => each.test(probe))) ??
      false;
    for (const name of serviceNamesIn(path)) {
      if (history.isListed(name) && wouldMatch(name))
        return noRoute(`No declared route matches, and automatic routes leave out the service ${quote(name)}.`);
      if (history.hasLostItsRoute(name) && this.exposure.mayHaveRoute(name) && wouldMatch(name))
        return refusal('ROUTE_GONE', 'The service has left the registry, and its route with it.');
    }
    return noRoute();
  }

  #absentRouteOf(options: AutomaticRoutesOptions, service: string): CompiledRoute {
    const route = this.#absent.get(service) ?? this.#compileAutomatic(options, service);
    this.#absent.set(service, route);
    return route;
  }

  #currentIndex(): RouteIndex {
    const { automaticRoutes, discovery, expectedServices } = this.#options;
    const services = discovery.services();
    if (!automaticRoutes || services === this.#services) return this.#index;
    this.#services = services;
    this.#absent.clear();
    this.exposure.forgetDeparted();
    const names = [...services, ...expectedServices, ...(automaticRoutes.fixedServices ?? [])].filter((service) =>
      this.exposure.mayHaveRoute(service),
    );
    this.#automatic = new Map(
      names.map((name) => [
        name,
        this.#automatic.get(name) ?? this.#unlessHidden(this.#compileAutomatic(automaticRoutes, name), name),
      ]),
    );
    return (this.#index = new RouteIndex([...this.#declared, ...this.#automatic.values()]));
  }

  #compileAutomatic({ routeFor = defaultRouteFor }: AutomaticRoutesOptions, service: string): CompiledRoute {
    const report = new RouteReport();
    const route = compileRoute(routeFor(service), this.#options, report, true);
    // The template's warnings were logged when the table was built.
    report.conclude(silentLogger);
    return route;
  }

  #unlessHidden(route: CompiledRoute, service: string): CompiledRoute {
    return { ...route, predicates: [...route.predicates, { test: () => !this.exposure.isHidden(service) }] };
  }
}
