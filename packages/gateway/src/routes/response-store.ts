import type { OutgoingHttpHeaders } from 'node:http';
import { LRUCache } from 'lru-cache';

/** What an entry costs beside its body and its headers. */
const OVERHEAD_BYTES = 512;

interface StoredResponse {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: Buffer;
  /** The request's values for the headers that `Vary` names. */
  readonly variant: string;
  readonly untilMs: number;
}

export type ResponseStore = LRUCache<string, StoredResponse>;

/** Responses in memory. Beyond its size, those unused for longest are forgotten. */
export function responseStore(maxBytes: number): ResponseStore {
  return new LRUCache({
    maxSize: Math.max(1, maxBytes),
    sizeCalculation: ({ body, headers, variant }) =>
      body.length + JSON.stringify(headers).length + variant.length + OVERHEAD_BYTES,
  });
}
