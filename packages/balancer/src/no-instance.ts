import { RollcallError } from '@rollcall/core';

/** Why no server can take a call. */
export type Absence =
  /** The registry has not been read, or may still lack the service. */
  | 'unread'
  /** The registry does not have the name. */
  | 'unlisted'
  /** It has instances, but none is up, has a port and passes the ping. */
  | 'down'
  /** Some are up, but the filters or the rule leave none for this call. */
  | 'unsuited'
  /** A list of the program's own could not be read. */
  | 'unreadable';

export class NoInstance extends RollcallError {
  constructor(
    /** What the service was looked up as. */
    readonly service: string,
    readonly absence: Absence,
    message: string,
    options?: ErrorOptions,
  ) {
    super('NO_INSTANCE', message, options);
  }
}
