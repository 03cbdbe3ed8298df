import type { Logger, RedisConnectionOptions } from '@rollcall/core';
import { parseRedisAddress, type RedisAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { pause, within } from '@rollcall/core/time';
import type { Cluster, Redis } from 'ioredis';
import { connectRedis } from '../stores/redis-connection';
import type { Bucket, Allowance, SharedBuckets } from './token-buckets';

/** The most that a request waits for Redis. */
const PATIENCE_MS = 50;
const PROBE_MS = 250;
const KEY_PREFIX = 'rollcall:v1:rate:';

/** On Redis's own clock, so that the gateways' need not agree. A bucket expires once it would be full again. */
const TAKE = `
local perSecond, burst, cost = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local nowMs = time[1] * 1000 + math.floor(time[2] / 1000)
local level = redis.call('HMGET', KEYS[1], 'tokens', 'atMs')
local tokens = burst
if level[1] then tokens = math.min(burst, level[1] + perSecond * math.max(0, nowMs - level[2]) / 1000) end
local allowed = 0
if tokens >= cost then allowed, tokens = 1, tokens - cost end
redis.call('HSET', KEYS[1], 'tokens', tokens, 'atMs', nowMs)
redis.call('PEXPIRE', KEYS[1], math.ceil(1000 * (burst - tokens) / perSecond) + 1000)
return {allowed, tostring(tokens)}`;

type WithScript = (Redis | Cluster) & {
  takeToken(key: string, ...bucket: number[]): Promise<[allowed: number, tokens: string]>;
};

/** Token buckets in Redis. After one slow or failed answer it is left alone until a probe gets through. */
export class RedisBuckets implements SharedBuckets {
  readonly #address: RedisAddress;
  readonly #logger: Logger;
  readonly #stopping = new AbortController();
  #redis: WithScript | undefined;
  #isUsable = true;

  constructor(redis: string | RedisConnectionOptions, logger: Logger = silentLogger) {
    this.#address = parseRedisAddress(typeof redis === 'string' ? { url: redis } : redis);
    this.#logger = logger;
  }

  /** Waits a moment for the first connection, and resolves with or without it. */
  async start(): Promise<void> {
    const scripts = { takeToken: { numberOfKeys: 1, lua: TAKE } };
    const options = { scripts, onError: this.#setAside.bind(this), signal: this.#stopping.signal };
    this.#redis = (await connectRedis(this.#address, options)) as WithScript;
  }

  stop(): void {
    this.#stopping.abort();
  }

  async take(key: string, bucket: Bucket): Promise<Allowance | undefined> {
    if (!this.#isUsable) return undefined;
    try {
      return await this.#ask(key, bucket);
    } catch (error) {
      this.#setAside(error);
      return undefined;
    }
  }

  async #ask(key: string, { perSecond, burst, cost }: Bucket): Promise<Allowance> {
    const answer =
      this.#redis && (await within(PATIENCE_MS, this.#redis.takeToken(KEY_PREFIX + key, perSecond, burst, cost)));
    if (!answer) throw new Error(`no answer in ${PATIENCE_MS} ms`);
    return { isAllowed: answer[0] === 1, tokens: Number(answer[1]) };
  }

  #setAside(error: unknown): void {
    if (!this.#isUsable || this.#stopping.signal.aborted) return;
    this.#isUsable = false;
    this.#logger.warn({ reason: messageOf(error) }, 'Redis cannot be used, so each gateway keeps its own rate limits');
    void this.#probe();
  }

  async #probe(): Promise<void> {
    while (await pause(PROBE_MS, this.#stopping.signal)) {
      // The script itself, as a Redis that is full or read-only still answers PING.
      const answer = await this.#ask('probe', { perSecond: 1, burst: 0, cost: 0 }).catch(() => undefined);
      if (!answer) continue;
      this.#isUsable = true;
      this.#logger.info({}, 'Rate limits are shared through Redis again');
      return;
    }
  }
}
