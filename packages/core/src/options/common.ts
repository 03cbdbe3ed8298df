import { type Logger, silentLogger } from '../logging/logger';
import { type Clock, type Random, systemClock } from '../time/clock';
import type { OptionsOf } from './declarations';
import { option } from './kinds';

export const LOGGER_OPTIONS = {
  /** Default: nothing is logged. */
  logger: option.value<Logger>({ default: silentLogger }),
};

export const CLOCK_OPTIONS = {
  /** For tests. Default: the system's clock. */
  clock: option.value<Clock>({ default: systemClock }),
};

export const RANDOM_OPTIONS = {
  /** For tests. Default `Math.random`. */
  random: option.value<Random>({ default: () => Math.random() }),
};

export const CREDENTIALS_OPTIONS = {
  /** The user's name. */
  user: option.text({ required: true }),
  /** In plain text. */
  password: option.text({ required: true }),
};

export interface Credentials extends OptionsOf<typeof CREDENTIALS_OPTIONS> {}
