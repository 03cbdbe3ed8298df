import { once } from 'node:events';
import { type Logger, messageOf, pause, RollcallError, silentLogger, within } from '@rollcall/core';
import type { Redis } from 'ioredis';
import type { Bucket, SharedBuckets, Verdict } from './token-buckets';

/** The most that a request waits for Redis. */
const PATIENCE_MS = 50;
const PROBE_MS = 250;
const SILENCE_MS = 2_000;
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

type WithScript = Redis & { takeToken(key: string, ...bucket: number[]): Promise<[allowed: number, tokens: string]> };

/** Token buckets in Redis. After one slow or failed answer it is left alone until a probe gets through. */
export class RedisBuckets implements SharedBuckets {
  readonly #url: string;
  readonly #logger: Logger;
  readonly #stopping = new AbortController();
  #redis: WithScript | undefined;
  #isUsable = true;

  constructor(url: string, logger: Logger = silentLogger) {
    if (!/^rediss?:\/\//.test(url) || !URL.canParse(url)) {
      throw new RollcallError('INVALID_OPTION', 'The Redis URL is not valid; write it like redis://localhost:6379.');
    }
    this.#url = url;
    this.#logger = logger;
  }

  /** Waits a moment for the first connection, and resolves with or without it. */
  async start(): Promise<void> {
    // Loaded late, so that a gateway without Redis runs without it.
    const { Redis } = await import('ioredis');
    const redis = new Redis(this.#url, {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      socketTimeout: SILENCE_MS,
      connectTimeout: SILENCE_MS,
      disconnectTimeout: PATIENCE_MS,
      retryStrategy: () => PROBE_MS,
      scripts: { takeToken: { numberOfKeys: 1, lua: TAKE } },
    });
    this.#redis = redis.on('error', this.#setAside.bind(this)) as WithScript;
    await within(
      SILENCE_MS,
      once(redis, 'ready').catch(() => undefined),
    );
  }

  stop(): void {
    this.#stopping.abort();
    this.#redis?.disconnect();
  }

  async take(key: string, bucket: Bucket): Promise<Verdict | undefined> {
    if (!this.#isUsable) return undefined;
    try {
      return await this.#ask(key, bucket);
    } catch (error) {
      this.#setAside(error);
      return undefined;
    }
  }

  async #ask(key: string, { perSecond, burst, cost }: Bucket): Promise<Verdict> {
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
      this.#isUsable = await this.#ask('probe', { perSecond: 1, burst: 0, cost: 0 }).then(
        () => true,
        () => false,
      );
      if (!this.#isUsable) continue;
      this.#logger.info({}, 'Rate limits are shared through Redis again');
      return;
    }
  }
}
