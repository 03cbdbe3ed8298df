import type { OptionsOf } from './declarations';
import { option } from './kinds';

export const CREDENTIALS_OPTIONS = {
  /** The user's name. */
  user: option.text({ required: true }),
  /** In plain text. */
  password: option.text({ required: true }),
};

export interface Credentials extends OptionsOf<typeof CREDENTIALS_OPTIONS> {}
