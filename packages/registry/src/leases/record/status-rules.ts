import type { Status } from '@rollcall/core';

interface StatusClaims {
  /** What the record itself says. */
  reported: Status;
  override: Status | undefined;
  /** What the registry held before, when it is a client that registers. */
  previous: Status | undefined;
}

/** Eureka's rule chain: the first rule that applies decides. */
export function decideStatus({ reported, override, previous }: StatusClaims): Status {
  // An instance that says it cannot serve is believed, whatever an operator wants.
  if (!isServiceable(reported)) return reported;
  if (override) return override;
  // Only operators move an instance in and out of service.
  if (previous && isServiceable(previous)) return previous;
  return reported;
}

function isServiceable(status: Status): boolean {
  return status === 'UP' || status === 'OUT_OF_SERVICE';
}
