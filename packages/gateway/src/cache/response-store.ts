import { createHash } from 'node:crypto';
import { commaItems } from '@rollcall/core/text';
import type { ReplyHeaders, RequestHeaders } from '@rollcall/wire/messages';
import { LRUCache } from 'lru-cache';
import type { Freshness } from './freshness';
import type { WriteLog } from './write-log';

/** What an entry costs beside its body and its headers. */
const OVERHEAD_BYTES = 1_024;

export interface StoredResponse {
  readonly status: number;
  readonly headers: ReplyHeaders;
  readonly body: Buffer;
  readonly freshness: Freshness;
  /** Of the instance that gave it. */
  readonly origin: string | undefined;
  readonly places: readonly string[];
  /** The write log's count when it was asked for. */
  readonly writeCount: number;
}

/** Responses in memory, one for each variant. Beyond its size, those unused for longest are forgotten. */
export class ResponseStore {
  /** Under a request's own key stands its response or, if that has `Vary`, the names that lead on to the variant's. */
  readonly #entries: LRUCache<string, StoredResponse | string[]>;

  constructor(
    maxBytes: number,
    private readonly writes: WriteLog,
  ) {
    this.#entries = new LRUCache({
      maxSize: Math.max(1, maxBytes),
      sizeCalculation: (entry) =>
        OVERHEAD_BYTES +
        (Array.isArray(entry) ? entry.join().length : entry.body.length + JSON.stringify(entry.headers).length),
    });
  }

  get(key: string, headers: RequestHeaders): StoredResponse | undefined {
    const first = this.#entries.get(key);
    const found = (Array.isArray(first) ? this.#entries.get(variantKey(key, first, headers)) : first) as
      StoredResponse | undefined;
    return found && !this.writes.isWrittenSince(found.writeCount, found.places) ? found : undefined;
  }

  set(key: string, headers: RequestHeaders, response: StoredResponse): void {
    const names = commaItems([response.headers.vary].flat().join().toLowerCase());
    if (names.length > 0) this.#entries.set(variantKey(key, names, headers), response);
    this.#entries.set(key, names.length > 0 ? names : response);
  }

  delete(key: string, headers: RequestHeaders): void {
    const first = this.#entries.peek(key);
    this.#entries.delete(Array.isArray(first) ? variantKey(key, first, headers) : key);
  }
}

export function digestOf(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64');
}

function variantKey(key: string, names: readonly string[], headers: RequestHeaders): string {
  return digestOf([key, names, ...names.map((name) => headers[name])]);
}
