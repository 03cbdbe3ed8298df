import type { Logger } from '@rollcall/core';
import { LRUCache } from 'lru-cache';

export type Warn = (message: string) => void;

/** For what a repository holds and is not served. Every client repeats its request, so each message is logged once. */
export function warningOnce(logger: Logger | undefined): Warn {
  const warned = new LRUCache<string, true>({ max: 1_000 });
  return (message) => {
    if (!warned.get(message)) logger?.warn({}, message);
    warned.set(message, true);
  };
}
