export { check } from './check';
export { STOP_TIMEOUT_MS as stopTimeoutMs } from './front';
export { portsOf, start } from './gateway-server';
