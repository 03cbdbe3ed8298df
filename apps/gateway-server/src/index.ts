export { defaults, start, stopTimeoutMs } from './gateway-server';
