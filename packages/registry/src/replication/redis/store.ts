import type { InstanceKey } from '@rollcall/core';

export interface StoredRecord extends InstanceKey {
  readonly text: string;
  /** Set for an instance that has left, whose record expires. */
  readonly goneMs: number | undefined;
}

export interface StreamEntry {
  readonly id: string;
  /** The entry before it, by which a reader knows that it has missed none. */
  readonly previousId: string;
  readonly writer: string;
  readonly message: string;
}

/** One connection's view of what the nodes share. After any failure it is closed, and another is opened. */
export interface Store {
  /** Stores records and adds one entry to the stream, as one step. Gives the entry's id. Throws `NEWER_FORMAT`. */
  append(writer: string, message: string, records: readonly StoredRecord[]): Promise<string>;
  /** The text of every record, a page at a time. */
  records(): AsyncIterable<string[]>;
  countRecords(): Promise<number>;
  /** Redis's `maxmemory-policy`, if this user may see it. */
  evictionPolicy(): Promise<string | undefined>;
  /** Waits up to a second for entries after this one. Undefined if the stream no longer reaches it. */
  entriesAfter(id: string): Promise<StreamEntry[] | undefined>;
  /** The text of each order, by its key. */
  orders(): Promise<Record<string, string>>;
  /** Each replaces only one with an earlier stamp. */
  storeOrders(texts: Readonly<Record<string, string>>): Promise<void>;
  removeOrders(keys: readonly string[]): Promise<void>;
  /** Adds a batch of instances' reports to a short stream of their own. */
  shareReports(batch: string): Promise<void>;
  /** The next few batches, of those that were added after the first call. */
  newReports(): Promise<string[]>;
  close(): void;
}

export interface StoreSource {
  /** Without credentials. */
  readonly address: string;
  open(signal: AbortSignal): Promise<Store>;
}
