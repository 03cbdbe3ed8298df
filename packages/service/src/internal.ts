// For Rollcall's other packages. Any release may change these.
export { Actuator } from './actuator/actuator';
export { warnIfOpen } from './exposure';
export { type BoundAddress, HttpListener, logListening } from './http-listener';
export { stopOnSignals } from './process-lifecycle';
export { accessOptionsFrom } from './settings/access-settings';
export { redisOptionsFrom } from './settings/redis-settings';
export { type ServerOptions, serverOptionsFrom } from './settings/server-settings';
