export { check } from './check';
export { start, stopTimeoutMs } from './gateway-server';
