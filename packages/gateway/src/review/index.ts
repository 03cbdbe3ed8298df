// What a gateway's rules come to, for those who check them before they are used.
export { SET_A_GUARD } from '../dialects/foreign-guards';
export { explainRequest, type RequestExplanation } from './explain-request';
export { GATEWAY_KEYS, GUARD_PREFIXES } from './key-rules';
export { guardsOf, listAccessRules, lostProtections } from './protections';
export { reviewRoutes } from './route-findings';
export { hasRouteSettings, saysNothingOfSpringRoutes } from './settings-in-use';
export { listDefaultFilters, listRoutes, shownRoute } from './shown-routes';
