import type { Instance, Metadata } from './instance';
import type { Status } from './status';

// An override hides the status that an instance had, and removing it must name one. So a drain notes in the metadata
// when that was not UP. The note lasts until the instance next registers, which is as long as it is true.

const NOTE = 'rollcall.drained-from';

/** The metadata to set before overriding this instance, if any. */
export function drainNote({ status }: Instance): Metadata | undefined {
  return status === 'UP' || status === 'OUT_OF_SERVICE' ? undefined : { [NOTE]: status };
}

/** The status to leave when its override is removed. `UNKNOWN` makes the instance register its true one. */
export function statusAfterDrain({ status, overriddenStatus, metadata }: Instance): Status {
  if (status !== overriddenStatus) return status;
  return status === 'OUT_OF_SERVICE' && metadata[NOTE] === undefined ? 'UP' : 'UNKNOWN';
}
