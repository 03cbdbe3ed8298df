// For Rollcall's other packages. Any release may change these.
import type { IncomingMessage } from 'node:http';
import type { TrafficReport } from '@rollcall/core/traffic';
import type { WriteLog } from './cache/write-log';
import type { Gateway } from './gateway';

export { FILTER_TYPES } from './filter';
export { withinBase } from './filters/base-path';
export { argumentsOf, nameOf } from './routes/steps/args';
export { RequestPath } from './paths/request-path';
export { pathPatternsOf } from './routes/steps/predicates';
export { defaultRouteFor } from './routes/route-table';
export { FOREIGN_GUARD_PREFIXES } from './settings/foreign-guards';
export { AUTOMATIC_SETTINGS } from './settings/own';
export { SERVLET_GATEWAY_PREFIXES } from './settings/spring/servlet';
export { SPRING_GATEWAY_PREFIXES } from './settings/spring/spring-cloud-gateway';

/** The gateway's server does not know of them. */
export function openHttp2Requests(gateway: Gateway): IncomingMessage[] {
  return gateway.openHttp2Requests();
}

export function trafficAt(gateway: Gateway): TrafficReport[] {
  return gateway.traffic();
}

/** For processes that serve one port, each of which has its own caches. */
export function writesAt(gateway: Gateway): Pick<WriteLog, 'add' | 'share'> {
  return gateway.writes;
}
