import { once } from 'node:events';
import type { RedisAddress } from '@rollcall/core/addresses';
import { within } from '@rollcall/core/time';
import type { Cluster, Redis, RedisOptions } from 'ioredis';

const RECONNECT_MS = 250;
const SILENCE_MS = 2_000;
const DISCONNECT_MS = 50;

interface ConnectionOptions extends Pick<RedisOptions, 'scripts'> {
  onError(error: Error): void;
  /** It closes the connection. */
  signal: AbortSignal;
}

/** Waits a moment for the first connection, and resolves with or without it. While there is none, commands fail at once. */
export async function connectRedis(address: RedisAddress, own: ConnectionOptions): Promise<Redis | Cluster> {
  // Loaded late, so that a gateway without Redis runs without it.
  const { Cluster, Redis } = await import('ioredis');
  const { isCluster, nodes, options, clusterOptions } = address;
  const { scripts, signal } = own;
  const redisOptions = {
    ...options,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    socketTimeout: SILENCE_MS,
    connectTimeout: SILENCE_MS,
    sentinelCommandTimeout: SILENCE_MS,
    disconnectTimeout: DISCONNECT_MS,
  };
  const shared = { enableOfflineQueue: false, scripts };
  // A master that has become a replica refuses writes, and the Sentinels know the new one.
  const reconnectOnError = ({ message }: Error): boolean => message.includes('READONLY');
  const redis = isCluster
    ? new Cluster(nodes, {
        ...shared,
        ...clusterOptions,
        redisOptions,
        clusterRetryStrategy: () => RECONNECT_MS,
        maxRedirections: 2,
      })
    : new Redis({ ...redisOptions, ...shared, reconnectOnError, retryStrategy: () => RECONNECT_MS });
  redis.on('error', (error: Error & { command?: { name: string } }) => {
    own.onError(error);
    // ioredis would go on in database 0. A new connection tries to select again.
    if (error.command?.name === 'select' && !signal.aborted) redis.disconnect(true);
  });
  const close = (): void => {
    redis.disconnect();
  };
  if (signal.aborted) close();
  else signal.addEventListener('abort', close);
  await within(SILENCE_MS, once(redis, 'ready'), signal).catch(() => undefined);
  return redis;
}
