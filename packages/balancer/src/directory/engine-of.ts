import type { CallEngine } from '@rollcall/call';
import type { LoadBalancer } from '../load-balancer';

/** The parts under `execute`, for a call with a transport of its own. */
export function engineOf(balancer: LoadBalancer): CallEngine {
  return balancer.engine;
}
