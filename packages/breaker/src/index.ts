export { type Action, Breaker, type CircuitState, type RunOptions } from './breaker';
export type { BreakerOptions } from './options';
