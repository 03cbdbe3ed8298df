import { RollcallError } from '@rollcall/core';

/** A reply that HTTP does not allow. The caller is told the flaw, and the log also where it came from. */
export class UnreadableReply extends RollcallError {
  constructor(
    origin: string,
    readonly flaw: string,
    cause: unknown,
  ) {
    super('CALL_FAILED', `The reply from ${origin} is not valid HTTP: ${flaw}.`, { cause });
  }
}
