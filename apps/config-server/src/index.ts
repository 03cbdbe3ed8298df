export { create, portsOf, stopTimeoutMs } from './config-server';
