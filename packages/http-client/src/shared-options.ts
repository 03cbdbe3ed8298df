import type { LoadBalancerOptions } from '@rollcall/balancer';
import type { Breakers, Tuning } from '@rollcall/breaker';
import { TUNING_OPTIONS } from '@rollcall/breaker/options';
import { option } from '@rollcall/core/options';
import { TRACE_HEADERS } from './request';

export const PROPAGATION_OPTIONS = {
  /** Headers to carry over from the incoming request, to services only. `x-version` goes with any list but an empty one. */
  propagate: option.list({ default: TRACE_HEADERS }),
  /** The services that get the bearer token of the incoming request. Default: none. */
  relayTokenTo: option.list({ default: [] }),
};

export const BREAKING_OPTIONS = {
  /** Tunes each of its breakers. */
  breaker: option.nested<Omit<Tuning, 'timeoutMs'>>(TUNING_OPTIONS),
  /** Where the breakers are kept, tuned and reported: `service.breakers`, for example. Default: one of its own. */
  breakers: option.value<Breakers>(),
};

export const PER_SERVICE_OPTIONS = {
  /** Called once for each service, as rules and filters must not be shared. */
  balancer: option.value<(service: string) => Partial<LoadBalancerOptions>>(),
  ...PROPAGATION_OPTIONS,
};
