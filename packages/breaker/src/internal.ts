// For Rollcall's other packages. Any release may change these.
import type { Breaker } from './breaker';
import type { Command } from './command';

export type { Snapshot } from './breakers';
export { type Tally, TallyHistogram } from './metrics/tally-histogram';
export type { Ticket } from './ticket';

/** The parts under `run`, for a call that keeps its own deadline. */
export function commandOf(breaker: Breaker): Command {
  return breaker.command;
}

export type { Command };
