import { withoutCredentials } from '@rollcall/core/addresses';
import { suggestsSecret } from '@rollcall/core/text';
import type { RouteDefinition, StepDefinition } from '@rollcall/gateway';
import { argumentsOf, nameOf } from '@rollcall/gateway/internal';

/** The steps that take the name of a header, a parameter or a cookie, and a value for it. */
const WITH_NAMED_VALUE = /^(Add|Set|Rewrite)(Request|Response)(Header|Parameter)|^(Header|Query|Cookie)$/;

/** A route as people may see it. Its steps may hold a key that the gateway sends to a service, or expects of a caller. */
export function shownRoute<Route extends RouteDefinition>(route: Route): Route {
  const { uri, predicates, filters } = route;
  return { ...route, uri: withoutCredentials(uri), predicates: predicates?.map(shown), filters: filters?.map(shown) };
}

function shown(step: StepDefinition): StepDefinition {
  const [name, entries] = [nameOf(step), argumentsOf(step)];
  const names = WITH_NAMED_VALUE.test(name)
    ? entries.flatMap(([, value]) => value).map((value) => String(value).split(':')[0] ?? '')
    : entries.map(([key]) => key);
  return names.some(suggestsSecret) ? `${name}=***` : step;
}
