export type { GatewayRequest, GatewayResponse, RequestContext } from './context';
export type { Filter, FilterType } from './filter';
export { createGateway, type Gateway, type GatewayOptions } from './gateway';
export { GatewayError } from './problem';
export type { Route } from './route';
