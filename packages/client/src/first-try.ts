import { within } from '@rollcall/core/time';
import type { ResolvedOptions } from './options';

/** With `failFast`, it settles as the try does. Otherwise it never rejects, and waits `startTimeoutMs` at most. */
export function awaitFirstTry(firstTry: Promise<void>, { failFast, startTimeoutMs }: ResolvedOptions): Promise<void> {
  if (failFast) return firstTry;
  const settled = firstTry.catch(() => undefined);
  return within(startTimeoutMs, settled);
}
