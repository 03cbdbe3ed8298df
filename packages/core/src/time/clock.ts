export interface Clock {
  /** Never jumps. For measuring time that has passed. */
  monotonicMs(): number;
  /** Epoch time. Only for the wire and for people. */
  wallMs(): number;
}

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs: () => Date.now(),
};

/** Gives a number from 0 up to, but not including, 1. */
export type Random = () => number;
