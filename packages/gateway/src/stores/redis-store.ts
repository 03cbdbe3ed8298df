import type { RedisConnectionOptions, ShortTermStore } from '@rollcall/core';
import { parseRedisAddress, type RedisAddress } from '@rollcall/core/addresses';
import { connectRedis } from './redis-connection';

const KEY_PREFIX = 'rollcall:v1:';

/** Keeps sessions in Redis. It connects when it is first used. */
export class RedisStore implements ShortTermStore {
  readonly #address: RedisAddress;
  readonly #stopping = new AbortController();
  #connecting: ReturnType<typeof connectRedis> | undefined;

  constructor(redis: string | RedisConnectionOptions) {
    this.#address = parseRedisAddress(typeof redis === 'string' ? { url: redis } : redis);
  }

  async get(key: string): Promise<string | undefined> {
    return (await (await this.#redis()).get(KEY_PREFIX + key)) ?? undefined;
  }

  async set(key: string, value: string, ttlMs: number): Promise<void> {
    await (await this.#redis()).set(KEY_PREFIX + key, value, 'PX', Math.ceil(ttlMs));
  }

  async add(key: string, value: string, ttlMs: number): Promise<boolean> {
    return (await (await this.#redis()).set(KEY_PREFIX + key, value, 'PX', Math.ceil(ttlMs), 'NX')) === 'OK';
  }

  async delete(key: string): Promise<void> {
    await (await this.#redis()).del(KEY_PREFIX + key);
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** Whoever sends a command hears of its failure. */
  #redis(): ReturnType<typeof connectRedis> {
    return (this.#connecting ??= connectRedis(this.#address, {
      onError: () => undefined,
      signal: this.#stopping.signal,
    }));
  }
}
