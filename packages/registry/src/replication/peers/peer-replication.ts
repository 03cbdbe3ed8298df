import { parseEndpoints } from '@rollcall/core/addresses';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { type Caller, CALLER_OPTIONS, HttpCaller } from '../../http/caller';
import type { HeldLease } from '../../leases/held-lease';
import type { LinkStatus } from '../../leases/link-status';
import type { Registry } from '../../leases/registry';
import { awaitFirstCopy } from '../first-copy';
import { REPLICATION_OPTIONS, type ReplicationOptions } from '../options';
import { PeerLink } from './peer-link';

export const PEER_REPLICATION_OPTIONS = {
  /** Rollcall or Java nodes, such as `http://user:password@host:8761/eureka/`. This node may be among them. */
  peers: option.list(),
  /** @internal In place of HTTP. */
  caller: option.value<Caller>(),
  ...REPLICATION_OPTIONS,
  ...CALLER_OPTIONS,
};

export interface PeerReplicationOptions extends OptionsOf<typeof PEER_REPLICATION_OPTIONS> {}

/** Sends this node's writes to each of its peers, and repairs what either side has missed. */
export class PeerReplication {
  readonly #registry: Registry;
  readonly #options: Required<ReplicationOptions>;
  readonly #caller: Caller;
  readonly #links = new Map<string, PeerLink>();
  readonly #leaving = new Set<Promise<void>>();
  readonly #stopping = new AbortController();
  readonly #unsubscribe: (() => void)[];
  #isStarted = false;

  constructor(registry: Registry, options: PeerReplicationOptions = {}) {
    this.#registry = registry;
    this.#options = resolveOptions('PeerReplication', PEER_REPLICATION_OPTIONS, options);
    this.#caller = options.caller ?? new HttpCaller(options, registry.internals.logger);
    this.setPeers(options.peers ?? []);
    registry.internals.attach(this);
    const stopOrders = registry.internals.on('order', () => {
      for (const link of this.#links.values()) link.sendOrders();
    });
    const stopWrites = registry.internals.on('write', (write) => {
      const lease = write.fromPeer && write.part === 'record' ? registry.internals.replica.leaseOf(write) : undefined;
      // A Java peer forgets overrides when it restarts, and then takes the instance's own status.
      if (lease?.state.override?.isImposed) for (const link of this.#links.values()) link.queueIfJava(write, 'check');
      // Each node evicts by itself.
      if (write.fromPeer || write.part === 'eviction') return;
      for (const link of this.#links.values()) link.queue(write, write.part);
    });
    const stopMirrored = registry.internals.on('mirrored', ({ part, ...key }) => {
      for (const link of this.#links.values()) link.queueIfJava(key, part);
    });
    this.#unsubscribe = [stopOrders, stopWrites, stopMirrored];
  }

  /** Peers that stay keep their queues. Throws `INVALID_OPTION`, and changes nothing, if a URL is not valid. */
  setPeers(urls: readonly string[]): void {
    if (this.#stopping.signal.aborted) return;
    const endpoints = new Map((urls.length > 0 ? parseEndpoints(urls) : []).map((peer) => [peer.eurekaUrl, peer]));
    for (const [url, link] of this.#links) if (!endpoints.has(url)) this.#drop(url, link);
    for (const [url, endpoint] of endpoints) {
      const link = this.#links.get(url) ?? new PeerLink(endpoint, this.#registry, this.#caller, this.#options);
      link.endpoint = endpoint;
      this.#links.set(url, link);
      if (this.#isStarted) link.start();
    }
  }

  /** Resolves when the registry has been copied, or there is nothing to copy it from. Reads wait until then. */
  async start(): Promise<void> {
    const { internals } = this.#registry;
    this.#isStarted = true;
    for (const link of this.#links.values()) link.start();
    const sources = () => Array.from(this.#links.values(), ({ progress }) => progress);
    await awaitFirstCopy(internals, sources, {
      what: 'The registry',
      timeoutMs: this.#options.startTimeoutMs,
      signal: this.#stopping.signal,
    });
    if (!this.#stopping.signal.aborted) internals.copied(this);
  }

  /** Sends what is still waiting, for two seconds at most. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    for (const [url, link] of this.#links) this.#drop(url, link);
    await Promise.all(this.#leaving);
    this.#caller.close();
  }

  links(): LinkStatus[] {
    return Array.from(this.#links.values(), ({ status }) => status);
  }

  /** @internal */
  spares(lease: HeldLease, nowMs: number): boolean {
    return [...this.#links.values()].some((link) => link.spares(lease, nowMs));
  }

  #drop(url: string, link: PeerLink): void {
    this.#links.delete(url);
    const stopped = link.stop().finally(() => this.#leaving.delete(stopped));
    this.#leaving.add(stopped);
  }
}
