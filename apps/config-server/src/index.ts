export { check, start, stopTimeoutMs } from './config-server';
