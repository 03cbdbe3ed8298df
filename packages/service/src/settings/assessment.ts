import type { Logger } from '@rollcall/core';

/** Tells what a review of the settings has found. */
export function logAssessment(
  logger: Logger,
  { warnings, notes }: { warnings: readonly string[]; notes: readonly string[] },
): void {
  for (const warning of warnings) logger.warn({}, warning);
  for (const note of notes) logger.info({}, note);
}
