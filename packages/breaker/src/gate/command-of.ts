import type { Breaker } from '../breaker';
import type { Command } from './command';

/** The parts under `run`, for a call that keeps its own deadline. */
export function commandOf(breaker: Breaker): Command {
  return breaker.command;
}
