import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';

// A program follows its settings and talks to its registry in parts that know nothing of each other.
const CHANNEL = 'rollcall:reload';

/** Says that edited settings were taken, or refused, in this process. */
export function announceReload(isRefused: boolean): void {
  channel(CHANNEL).publish({ isRefused });
}

/** Returns a function that removes the listener. */
export function onReload(listener: (isRefused: boolean) => void): () => void {
  const hear = (message: unknown): void => {
    listener((message as { isRefused: boolean }).isRefused);
  };
  subscribe(CHANNEL, hear);
  return () => {
    unsubscribe(CHANNEL, hear);
  };
}
