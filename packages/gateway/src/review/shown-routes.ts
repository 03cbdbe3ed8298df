import { withoutCredentials } from '@rollcall/core/addresses';
import { suggestsSecret } from '@rollcall/core/text';
import { argumentsOf, nameOf, valuesOf } from '../filters/args';
import type { GatewayRules } from '../plan/options';
import type { RouteDefinition, StepDefinition } from '../request/route';
import { defaultRouteFor } from '../routing/route-table';

/** The steps that take the name of a header, a parameter or a cookie, and a value for it. */
const WITH_NAMED_VALUE = /^(Add|Set|Rewrite)(Request|Response)(Header|Parameter)|^(Header|Query|Cookie)$/;

/** A route as people may see it. Its steps may hold a key that the gateway sends to a service, or expects of a caller. */
export function shownRoute<Route extends RouteDefinition>(route: Route): Route {
  const { uri, predicates, filters } = route;
  return { ...route, uri: withoutCredentials(uri), predicates: predicates?.map(shown), filters: filters?.map(shown) };
}

function shown(step: StepDefinition): StepDefinition {
  const name = nameOf(step);
  const names = WITH_NAMED_VALUE.test(name)
    ? valuesOf(step).map((value) => value.split(':')[0] ?? '')
    : argumentsOf(step).map(([key]) => key);
  return names.some(suggestsSecret) ? `${name}=***` : step;
}

/** The routes in the order in which they are tried, in words. */
export function listRoutes({ routes = [], automaticRoutes = {} }: GatewayRules) {
  const { routeFor = defaultRouteFor, ignoredServices = [] } = automaticRoutes || {};
  const automatic =
    automaticRoutes && !ignoredServices.includes('*') ? [{ ...routeFor('SERVICE'), id: '(each service)' }] : [];
  return [...routes, ...automatic]
    .sort((a, b) => (a.order ?? 0) - (b.order ?? 0))
    .map(shownRoute)
    .map(({ id, uri, predicates = [], filters = [] }) => ({
      id,
      matches: predicates.map(withArguments),
      uri,
      // Their arguments may hold a secret from the environment.
      filters: filters.map(nameOf),
    }));
}

export function predicateInWords(step: StepDefinition): string {
  return withArguments(shown(step));
}

function withArguments(step: StepDefinition): string {
  if (typeof step === 'string') return step;
  const shown = argumentsOf(step).filter(([key]) =>
    step.name === 'Version' ? /^(version|_genkey_0)$/.test(key) : key !== 'matchTrailingSlash',
  );
  return `${step.name}=${shown.map(([, value]) => String(value)).join()}`;
}

export function listDefaultFilters({ defaultFilters = [] }: GatewayRules): string[] {
  return defaultFilters.map(nameOf);
}
