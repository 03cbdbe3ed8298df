export { defaults, start, stopTimeoutMs } from './registry-server';
