import { LRUCache } from 'lru-cache';

const MAX_PLACES = 50_000;

/**
 * Which places have been written to, and in what order. A stored reply notes the count at which its request began, and
 * is void once one of its places has a higher one. So a slow read that a write overtakes is never served.
 */
export class WriteLog {
  /** Tells the other processes of the same gateway, and resolves once they know. */
  share: ((places: readonly string[]) => Promise<unknown>) | undefined;
  #count = 0;
  /** The count of the last write that had to be forgotten, which may have been to any place. */
  #forgotten = 0;
  #latest: LRUCache<string, number> | undefined;

  get count(): number {
    return this.#count;
  }

  add(places: readonly string[]): void {
    this.#latest ??= new LRUCache({
      max: MAX_PLACES,
      dispose: (count, _place, reason) => {
        if (reason === 'evict') this.#forgotten = count;
      },
    });
    for (const place of places) this.#latest.set(place, ++this.#count);
  }

  isWrittenSince(count: number, places: readonly string[]): boolean {
    return places.some((place) => (this.#latest?.peek(place) ?? this.#forgotten) > count);
  }
}
