import { quote, RollcallError } from '../errors';
import { LONGEST_TIMER_MS } from '../time/waiting';

/** For a number that is an argument, and so has no declaration. The default upper bound suits counts and timers alike. */
export function requireRange(options: Record<string, number>, min: number, max = LONGEST_TIMER_MS): void {
  for (const [name, value] of Object.entries(options)) {
    if (typeof value === 'number' && value >= min && value <= max) continue;
    const found = typeof value === 'string' ? `the text ${quote(value)}` : String(value);
    throw new RollcallError('INVALID_OPTION', `Set ${name} to a number from ${min} to ${max}, not ${found}.`);
  }
}
