export { check, portsOf, start, stopTimeoutMs } from './registry-server';
