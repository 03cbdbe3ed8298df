// For Rollcall's other packages. Any release may change these.
import type { Service } from './call/service';
import type { LoadBalancer } from './load-balancer';

export { Call } from './call/call';
export type { TryTrace } from './call/call-trace';
export { execute } from './call/execution';
export { readPastFailedWrites } from './call/early-reply';
export type { BodyState, CallPolicy, Exchange, Fault, Safety, Transfer, TryListener } from './call/exchange';
export { neverConnected, safetyOf } from './call/failures';
export { maxTriesOf } from './call/repetition';
export { resolveRetry, retryOptionsOf } from './options';
export { balancerPrefixesOf } from './settings';
export type { Service };

/** The parts under `execute`, for a call with a transport of its own. */
export function serviceOf(balancer: LoadBalancer): Service {
  return balancer.service;
}
