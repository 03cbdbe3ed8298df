import type { Instance, Logger } from '@rollcall/core';
import { leaseLengthMs } from '@rollcall/core/model';

/** Beyond this many apps, the log has said enough. */
const MAX_WARNINGS = 1_000;

/** Warns, once for each app, of a lease that would run out between two heartbeats. */
export function shortLeaseWarning(logger: Logger): (instance: Instance) => void {
  const warned = new Set<string>();
  return ({ app, lease }) => {
    const { durationSecs, renewalIntervalSecs } = lease;
    const lastsSecs = leaseLengthMs(lease) / 1000;
    if (lastsSecs <= durationSecs || warned.has(app) || warned.size >= MAX_WARNINGS) return;
    warned.add(app);
    logger.warn(
      { app, durationSecs, renewalIntervalSecs, lastsSecs },
      "An app's lease is too short for its heartbeat, so it lasts until that is overdue; make it three intervals",
    );
  };
}
