export type { RequestExplanation } from '@rollcall/gateway/review';
export { explain } from './explain';
export { STOP_TIMEOUT_MS as stopTimeoutMs } from './front';
export { create, portsOf } from './gateway-server';
