import type { ShortTermStore } from '@rollcall/core';
import { LRUCache } from 'lru-cache';

const MAX_CHARACTERS = 64 * 1024 * 1024;
const ENTRY_OVERHEAD = 200;

/** When it is full, what was used longest ago goes first. */
export class MemoryStore implements ShortTermStore {
  readonly #entries = new LRUCache<string, string>({
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (value) => value.length + ENTRY_OVERHEAD,
    ttlResolution: 0,
  });

  get(key: string): Promise<string | undefined> {
    return Promise.resolve(this.#entries.get(key));
  }

  set(key: string, value: string, ttlMs: number): Promise<void> {
    this.#entries.set(key, value, { ttl: Math.ceil(ttlMs) });
    return Promise.resolve();
  }

  add(key: string, value: string, ttlMs: number): Promise<boolean> {
    return this.#entries.has(key) ? Promise.resolve(false) : this.set(key, value, ttlMs).then(() => true);
  }

  delete(key: string): Promise<void> {
    this.#entries.delete(key);
    return Promise.resolve();
  }
}
