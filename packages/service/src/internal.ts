// For Rollcall's other packages. Any release may change these.
export { Actuator } from './actuator/actuator';
export { BAD_GATEWAY, isFailedCall, logFailedCall } from './failed-calls';
export { HostedService } from './hosted-service';
export { type BoundAddress, HttpListener, listenOn, logCut, logListening, renewalOf } from './http-listener';
export { stopOnSignals, surviveHangUp } from './process-lifecycle';
export { accessOptionsFrom, warnOfExcludedSecurity } from './settings/access-settings';
export { redisOptionsFrom } from './settings/redis-settings';
export { SERVER_SETTINGS, type ServerOptions, serverOptionsFrom, tlsSourceFrom } from './settings/server-settings';
export {
  BUS_IS_NOT_SERVED,
  DISCOVERY_KEYS,
  JAVA_PARTS,
  keysUnder,
  OTHER_SERVERS,
  PROXY_KEYS,
  SERVER_KEYS,
} from './settings/spring-keys';
