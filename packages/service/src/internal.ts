// For Rollcall's other packages. Any release may change these.
export { Actuator, type ActuatorOptions } from './actuator/actuator';
export { type BoundAddress, HttpListener, type ListenOptions, logListening } from './http-listener';
export { stopOnSignals } from './process-lifecycle';
export { accessOptionsFrom } from './settings/access-settings';
export { redisOptionsFrom } from './settings/redis-settings';
export { type ServerOptions, serverOptionsFrom } from './settings/server-settings';
