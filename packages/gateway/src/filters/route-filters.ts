import { LOCAL_RESPONSE_CACHE } from './route/cache';
import { CIRCUIT_FILTERS } from './route/circuits';
import { FLOW_FILTERS } from './route/flow';
import { HEADER_FILTERS } from './route/headers';
import { REMOVE_JSON_ATTRIBUTES } from './route/json';
import { LIMIT_FILTERS } from './route/limits';
import { TARGET_FILTERS } from './route/target';
import type { RouteFilter, StepFactory } from './step';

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
