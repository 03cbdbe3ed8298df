export { STOP_TIMEOUT_MS as stopTimeoutMs } from './front';
export { create, portsOf } from './gateway-server';
