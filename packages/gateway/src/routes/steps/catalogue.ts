import { LOCAL_RESPONSE_CACHE } from './cache-filter';
import { CIRCUIT_FILTERS } from './circuit-filters';
import { FLOW_FILTERS } from './flow-filters';
import { HEADER_FILTERS } from './header-filters';
import { REMOVE_JSON_ATTRIBUTES } from './json-filter';
import { LIMIT_FILTERS } from './limit-filters';
import type { RouteFilter, StepFactory } from './step';
import { TARGET_FILTERS } from './target-filters';

export const ROUTE_FILTERS: Readonly<Record<string, StepFactory<RouteFilter>>> = {
  ...TARGET_FILTERS,
  ...HEADER_FILTERS,
  ...FLOW_FILTERS,
  ...CIRCUIT_FILTERS,
  ...LIMIT_FILTERS,
  LocalResponseCache: LOCAL_RESPONSE_CACHE,
  RemoveJsonAttributesResponseBody: REMOVE_JSON_ATTRIBUTES,
};

const IN_A_MODULE = 'write it as a module';

/** Spring's own steps that are not supported, and what to do instead. */
export const UNSUPPORTED_STEPS: ReadonlyMap<string, string> = new Map([
  ['ReadBody', IN_A_MODULE],
  ['ModifyRequestBody', IN_A_MODULE],
  ['ModifyResponseBody', IN_A_MODULE],
  ['JsonToGrpc', 'let the service take JSON'],
  ['CloudFoundryRouteService', 'match its three headers with Header'],
  ['RequestHeaderToRequestUri', 'declare a route for each place that requests may go'],
  ['SetRequestUri', 'declare a route for each place that requests may go'],
  ['Uri', "use the route's uri"],
  ['RateLimit', 'use RequestRateLimiter or rollcall.gateway.rate-limits'],
]);
