import type { Discovery } from '@rollcall/core';
import { requireRange } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';

/** Decides when a balancer reads its server list again. */
export interface ServerListUpdater {
  /** Calls `update`, which never rejects, until the signal fires. */
  start(update: () => Promise<void>, signal: AbortSignal): void;
}

/** A fixed delay between the end of one update and the start of the next. */
export function pollingUpdater(intervalMs = 30_000): ServerListUpdater {
  requireRange({ intervalMs }, 1);
  return {
    start(update, signal) {
      void repeat(update, intervalMs, signal);
    },
  };
}

/** Updates whenever the source says that something has changed. */
export function notificationUpdater(source: Pick<Discovery, 'subscribe'>): ServerListUpdater {
  return {
    start(update, signal) {
      signal.addEventListener(
        'abort',
        source.subscribe(() => void update()),
      );
    },
  };
}

/** A balancer may start by itself at its first call, so its timers never keep a process alive. */
export async function repeat(work: () => Promise<void>, intervalMs: number, signal: AbortSignal): Promise<void> {
  while (await pause(intervalMs, signal, { keepAlive: false })) await work();
}
