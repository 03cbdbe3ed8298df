import type { RedisAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { abortable, withTimeout } from '@rollcall/core/time';
import { type Cluster, type Redis } from 'ioredis';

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
    ? new Cluster(address.nodes, {
        ...once,
        ...address.clusterOptions,
        redisOptions,
        clusterRetryStrategy: null,
        maxRedirections: 2,
      })
    : new Redis({ ...redisOptions, ...once, retryStrategy: null });
  // The promise says only that the connection closed; the cause comes as an event.
  const causes: unknown[] = [];
  const note = (error: unknown): void => {
    causes[0] ??= error;
  };
  client.on('node error', note).on('error', note);
  try {
    // A cluster client that fails to connect does not always settle its promise.
    const ended = new Promise<never>((_resolve, reject) =>
      client.once('end', reject.bind(undefined, new Error('The connection closed.'))),
    );
    const timeout = { ms: 3 * timeoutMs, message: `It did not answer within ${3 * timeoutMs} ms.`, parent: signal };
    await withTimeout(timeout, (deadline) => abortable(Promise.race([client.connect(), ended]), deadline));
    // A database that does not exist is reported this way too, and the client would go on with the first.
    if (!address.isCluster && causes.length > 0) throw causes[0];
    return client;
  } catch (error) {
    client.disconnect();
    const cause = causes[0] ?? error;
    // A cluster client drops the reason why a connection closed, which a plain one to the same node tells.
    if (address.isCluster && messageOf(cause) === 'Connection is closed.')
      (await connect({ ...address, isCluster: false }, timeoutMs, signal)).disconnect();
    throw reworded(cause, address);
  }
}

/** Where ioredis's own words would mislead. */
function reworded(error: unknown, { label }: RedisAddress): Error {
  const reason = messageOf(error).replace(
    /^All sentinels are unreachable.*?disabled\.( Last error:)?/,
    'No Sentinel named the master.',
  );
  const mayLackTls = label.startsWith('rediss') && reason.includes('ETIMEDOUT');
  return new Error(mayLackTls ? `${reason}; check that this port speaks TLS.` : reason);
}
