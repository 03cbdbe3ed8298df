export { check, portsOf, start, stopTimeoutMs } from './config-server';
