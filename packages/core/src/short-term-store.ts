/** Texts that several processes share for a limited time. A method rejects if the store cannot be reached. */
export interface ShortTermStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlMs: number): Promise<void>;
  /** Sets it only if it is not there, and says whether it did. */
  add(key: string, value: string, ttlMs: number): Promise<boolean>;
  delete(key: string): Promise<void>;
}
