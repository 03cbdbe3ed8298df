import type { Timeline } from '@rollcall/registry';
import { type Polled, usePolled } from './polling';

const POLL_MS = 3_000;
/** The registry sends no more entries than this. */
export const MAX_ENTRIES = 5_000;

export function useTimeline(query: { app?: string; since?: number; limit?: number }): Polled<Timeline> {
  const given = Object.entries<string | number | undefined>(query).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, String(value)]],
  );
  return usePolled(`api/v1/timeline?${new URLSearchParams(given).toString()}`, POLL_MS);
}
