// For Rollcall's other packages. Any release may change these.
export { FILTER_TYPES } from './filter';
export { argumentsOf, nameOf } from './routes/steps/args';
export { defaultRouteFor } from './routes/route-table';
export { SPRING_GATEWAY_PREFIXES } from './settings/spring-cloud-gateway';
