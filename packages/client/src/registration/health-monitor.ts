import type { Logger, Status } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import type { Resolved } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { askHealth, failingIn, reasonOf, statusOfAnswer } from '../health';
import type { HealthCheck, INSTANCE_OPTIONS } from '../options';

/** Runs the health callback, if any. Resolves after the first report, and goes on reporting until the signal fires. */
export async function monitorHealth(
  { healthCheck, healthCheckIntervalMs, healthCheckTimeoutMs }: Resolved<typeof INSTANCE_OPTIONS>,
  report: (status: Status, failing: string[]) => void,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  if (!healthCheck) return;
  let last: Status = 'UP';
  const checkOnce = async (): Promise<void> => {
    const { status, reason, failing } = await probe(healthCheck, healthCheckTimeoutMs, signal);
    if (signal.aborted) return;
    if (status !== last) logger[status === 'UP' ? 'info' : 'warn']({ reason }, `Health is ${status}`);
    report((last = status), failing);
  };
  const keepChecking = async (): Promise<void> => {
    while (await pause(healthCheckIntervalMs, signal)) await checkOnce();
  };
  await checkOnce();
  void keepChecking();
}

/** Turns whatever the callback does into a status. */
async function probe(check: HealthCheck, timeoutMs: number, signal: AbortSignal) {
  try {
    const answer = await askHealth(check, timeoutMs, signal);
    return { status: statusOfAnswer(answer), reason: reasonOf(answer), failing: failingIn(answer) };
  } catch (error) {
    return { status: 'DOWN' as const, reason: messageOf(error), failing: [] };
  }
}
