export { defaults, start, stopTimeoutMs } from './config-server';
