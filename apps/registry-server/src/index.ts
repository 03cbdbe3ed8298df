export { create, portsOf, stopTimeoutMs } from './registry-server';
