import type { RedisAddress } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import type { Cluster } from 'ioredis';
import { connect, type RedisClient } from './redis-connection';
import { RedisStore, type StoreOptions } from './redis-store';
import type { Store, StoreSource } from './store';

/** Opens the store at a standalone Redis, behind Sentinels, or in a cluster. */
export class RedisSource implements StoreSource {
  readonly #options: StoreOptions & { timeoutMs: number };
  readonly #named: RedisAddress['nodes'];
  #address: RedisAddress;

  constructor(address: RedisAddress, options: StoreOptions & { timeoutMs: number }) {
    this.#address = address;
    this.#named = address.nodes;
    this.#options = options;
  }

  get address(): string {
    return this.#address.label;
  }

  async open(signal: AbortSignal): Promise<Store> {
    const { timeoutMs } = this.#options;
    const writer = await connect(this.#address, timeoutMs, signal);
    try {
      // Hosted clusters are often known by one plain address.
      if (!this.#address.isCluster && (await isClusterNode(writer))) {
        this.#address = { ...this.#address, isCluster: true };
        writer.disconnect();
        return await this.open(signal);
      }
      if ('nodes' in writer) this.#rememberNodes(writer);
      return new RedisStore(writer, await connect(this.#address, timeoutMs, signal), this.#options);
    } catch (error) {
      writer.disconnect();
      throw error;
    }
  }

  /** The nodes that were named may be the ones that fail. */
  #rememberNodes(cluster: Cluster): void {
    const found = cluster.nodes().map(({ options: { host = '', port = 0 } }) => ({ host, port }));
    this.#address = { ...this.#address, nodes: [...this.#named, ...found] };
  }
}

async function isClusterNode(client: RedisClient): Promise<boolean> {
  try {
    return (await client.info('cluster')).includes('cluster_enabled:1');
  } catch (error) {
    if (messageOf(error).startsWith('NOPERM')) return false;
    throw error;
  }
}
