export { check, start, stopTimeoutMs } from './registry-server';
