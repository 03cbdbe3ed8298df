import { pause, withDeadline, within } from '@rollcall/core/time';
import type { ResolvedServiceOptions } from './service-options';

const IN_FLIGHT_MS = 10_000;
const CLEAN_UP_MS = 3_000;

/** The steps of stopping, in order. Each signal fires when that step's time is up. */
export interface ShutdownSteps {
  leaveRegistry(signal: AbortSignal): Promise<void>;
  /** Undefined if nobody can have been told of the service. */
  lastRequestAtMs: (() => number) | undefined;
  closeListener(signal: AbortSignal): Promise<void>;
  cleanUp(): Promise<unknown>;
  release(signal: AbortSignal): Promise<void>;
}

/** The deadline for the whole of stopping. */
export function shutdownTimeoutOf({ shutdownTimeoutMs, drainQuietMs }: ResolvedServiceOptions): number {
  return shutdownTimeoutMs ?? Math.max(25_000, drainQuietMs + IN_FLIGHT_MS);
}

/** Shares one deadline among the steps, so that a slow one leaves time for those after it. */
export function shutDown(options: ResolvedServiceOptions, steps: ShutdownSteps): Promise<void> {
  const timeoutMs = shutdownTimeoutOf(options);
  const stopListeningAtMs = timeoutMs - Math.min(IN_FLIGHT_MS, timeoutMs / 2);
  const cutRequestsAtMs = timeoutMs - Math.min(CLEAN_UP_MS, timeoutMs / 5);
  return withDeadline(timeoutMs, async (deadline) => {
    await withDeadline(cutRequestsAtMs, async (cutOff) => {
      await withDeadline(stopListeningAtMs, async (closing) => {
        await steps.leaveRegistry(closing);
        if (steps.lastRequestAtMs) await untilQuiet(options.drainQuietMs, steps.lastRequestAtMs, closing);
      });
      await steps.closeListener(cutOff);
    });
    try {
      await within(timeoutMs, steps.cleanUp(), deadline);
    } finally {
      await steps.release(deadline);
    }
  });
}

/** A caller that watches the registry stops calling within milliseconds, and one that polls much later. Both are waited for. */
async function untilQuiet(quietMs: number, lastRequestAtMs: () => number, closing: AbortSignal): Promise<void> {
  let waitMs = quietMs;
  while (waitMs > 0 && (await pause(waitMs, closing))) waitMs = lastRequestAtMs() + quietMs - performance.now();
}
