import { abortable, type RedisAddress } from '@rollcall/core';
import type { Cluster, Redis } from 'ioredis';

export type RedisClient = Redis | Cluster;

/** A client that never reconnects or repeats a command: after a break, its user must reload anyway. */
export async function connect(address: RedisAddress, timeoutMs: number, signal: AbortSignal): Promise<RedisClient> {
  // Loaded late, so that a registry without Redis runs without it.
  const { Cluster, Redis } = await import('ioredis');
  const redisOptions = {
    ...address.options,
    connectTimeout: timeoutMs,
    commandTimeout: timeoutMs,
    // Short, so that a Sentinel that hangs leaves time to ask the next.
    sentinelCommandTimeout: Math.min(timeoutMs, 1_000),
    disconnectTimeout: 0,
    // The first write shows as much, and needs no right to INFO.
    enableReadyCheck: false,
    maxRetriesPerRequest: 0,
    sentinelRetryStrategy: () => null,
  };
  const once = { lazyConnect: true, enableOfflineQueue: false };
  const client = address.isCluster
    ? new Cluster(address.nodes, { ...once, redisOptions, clusterRetryStrategy: null, maxRedirections: 2 })
    : new Redis({ ...redisOptions, ...once, retryStrategy: null });
  // The promise says only that the connection closed; the cause comes as an event.
  const causes: unknown[] = [];
  const note = (error: unknown): void => {
    causes[0] ??= error;
  };
  client.on('node error', note).on('error', note);
  try {
    await abortable(client.connect(), signal);
    // A database that does not exist is reported this way too, and the client would go on with the first.
    if (!address.isCluster && causes.length > 0) throw causes[0];
    return client;
  } catch (error) {
    client.disconnect();
    throw causes[0] ?? error;
  }
}
