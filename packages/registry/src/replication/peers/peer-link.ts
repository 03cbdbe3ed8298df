import type { InstanceKey } from '@rollcall/core';
import type { Endpoint } from '@rollcall/core/addresses';
import { quote } from '@rollcall/core/errors';
import { Backoff, pause, within } from '@rollcall/core/time';
import { REPORTS_PATH } from '@rollcall/core/traffic';
import { bodyOf, type Caller, type RegistryReply, UnexpectedReply } from '../../http/caller';
import type { HeldLease } from '../../leases/held-lease';
import type { LinkStatus } from '../../leases/link-status';
import type { Registry } from '../../leases/registry';
import type { CopyProgress } from '../first-copy';
import { LinkHealth } from '../link-health';
import { DRAIN_MS, MAX_BACKOFF_MS, type ReplicationOptions } from '../options';
import { BATCH_SIZE, Outbox, type Part, type Pending } from '../outbox';
import { relayReports } from '../report-relay';
import { type Channel, type Dialect, NODE_HEADER } from './dialect';
import { BATCH_PATH, encodeBatch } from './eureka-batch';
import { EurekaDialect } from './eureka-dialect';
import { MESSAGE_PATH, RollcallDialect } from './rollcall-dialect';

/** An idle link is tried this often, so that its health is known and a peer's restart is noticed. */
const PING_MS = 1_000;
/** A URL that led to this node may be a load balancer's, and lead elsewhere next time. */
const SELF_RECHECK_MS = 30_000;
const RECOMPARE_MS = 5_000;
/** A whole registry may take this many times as long as a batch. */
const LARGE_REPLY_FACTOR = 6;

/** Another process answers at the peer's URL. */
class PeerReplaced extends Error {}

/** Keeps one peer in step. One request is in flight at a time, so our own messages never overtake each other. */
export class PeerLink implements Channel {
  progress: CopyProgress = 'trying';
  /** Its credentials may be replaced while the link runs. */
  endpoint: Endpoint;
  readonly #registry: Registry;
  readonly #caller: Caller;
  readonly #options: Required<ReplicationOptions>;
  readonly #outbox: Outbox;
  readonly #health: LinkHealth;
  readonly #stopping = new AbortController();
  #kind: LinkStatus['kind'] = 'peer';
  #peer: { nodeId: string | undefined } | undefined;
  /** What the last comparison left to be settled. It fills the room that changes leave in a batch. */
  #differing: InstanceKey[] = [];
  #batchSize = BATCH_SIZE;
  #dialect: Dialect | undefined;
  #pingAtMs = 0;
  #isDraining = false;
  #running: Promise<void> | undefined;

  constructor(endpoint: Endpoint, registry: Registry, caller: Caller, options: Required<ReplicationOptions>) {
    this.endpoint = endpoint;
    this.#registry = registry;
    this.#caller = caller;
    this.#options = options;
    this.#outbox = new Outbox(options.maxQueued, registry.internals);
    this.#health = new LinkHealth('Replication to', `${endpoint.eurekaUrl}/`, registry.internals);
  }

  get status(): LinkStatus {
    return {
      ...this.#health.status(this.#kind, this.#outbox),
      ...(this.#dialect?.lacksOrders && { lacksOrders: true }),
    };
  }

  start(): void {
    if (this.#running) return;
    this.#running = this.#run();
    void relayReports(this.#registry.internals, this.#sendReports.bind(this), this.#stopping.signal);
  }

  async stop(): Promise<void> {
    this.#isDraining = true;
    this.#outbox.wake();
    if (this.#running && this.#peer && this.#outbox.size > 0) await within(DRAIN_MS, this.#running);
    this.#stopping.abort();
    await this.#running;
  }

  queue(key: InstanceKey, part: Part): void {
    if (this.#kind !== 'self') this.#outbox.add(key, part);
  }

  /** Every message carries the orders that have changed. */
  sendOrders(): void {
    if (this.#kind !== 'rollcall') return;
    this.#pingAtMs = 0;
    this.#outbox.wake();
  }

  queueIfJava(key: InstanceKey, part: Part): void {
    if (this.#kind === 'eureka') this.#outbox.add(key, part);
  }

  spares(lease: HeldLease, nowMs: number): boolean {
    return this.#kind !== 'self' && this.#health.relay.spares(lease, nowMs);
  }

  async call(path: string, { body, isLarge }: { body?: string; isLarge?: boolean } = {}): Promise<RegistryReply> {
    const timeoutMs = this.#options.timeoutMs * (isLarge ? LARGE_REPLY_FACTOR : 1);
    const { endpoint } = this;
    const url = path.startsWith('/') ? endpoint.rootUrl + path : `${endpoint.eurekaUrl}/${path}`;
    const reply = await this.#caller.call({ endpoint, url, body, timeoutMs, signal: this.#stopping.signal });
    const nodeId = reply.headers[NODE_HEADER];
    if (this.#peer && nodeId !== undefined && nodeId !== this.#peer.nodeId) throw new PeerReplaced('It has restarted.');
    return reply;
  }

  async #sendReports(body: string): Promise<void> {
    if (this.#peer && this.#kind === 'rollcall') bodyOf(await this.call(REPORTS_PATH, { body }));
  }

  async #run(): Promise<void> {
    const backoff = new Backoff(MAX_BACKOFF_MS, this.#options.random);
    let waitMs: number;
    do {
      try {
        const dialect = await this.#greet();
        if (dialect) await this.#converse(dialect, backoff);
        waitMs = SELF_RECHECK_MS;
      } catch (error) {
        if (this.#stopping.signal.aborted) return;
        if (!(error instanceof PeerReplaced)) this.#health.failed(error);
        if (this.progress === 'trying') this.progress = 'failed';
        waitMs = backoff.nextMs();
      }
      this.#peer = undefined;
    } while (!this.#isDraining && (await pause(waitMs, this.#stopping.signal)));
  }

  /** Finds out what the peer is, with a request that any Eureka server takes. Undefined if it is this node. */
  async #greet(): Promise<Dialect | undefined> {
    const { internals } = this.#registry;
    const reply = await this.call(`${BATCH_PATH}/`, { body: encodeBatch([]) });
    const nodeId = reply.headers[NODE_HEADER]?.toString();
    if (nodeId === internals.options.nodeId) {
      this.#kind = 'self';
      this.progress = 'empty';
      this.#health.succeeded();
      await this.#outbox.deliver(Infinity, () => Promise.resolve());
      return undefined;
    }
    bodyOf(reply);
    // A proxy in front of a Rollcall node may pass on nothing but Eureka's routes.
    const probe = nodeId === undefined ? undefined : await this.call(MESSAGE_PATH, { body: '{}' });
    const isRollcall = probe !== undefined && (probe.headers[NODE_HEADER] !== undefined || probe.status >= 500);
    const dialect = isRollcall ? new RollcallDialect(internals, this) : new EurekaDialect(this.#registry, this);
    this.#kind = dialect.kind;
    this.#dialect = dialect;
    this.#peer = { nodeId };
    if (this.progress === 'failed') this.progress = 'trying';
    return dialect;
  }

  /** Returns when the link has been drained. It begins with a comparison, as anything may have been missed. */
  async #converse(dialect: Dialect, backoff: Backoff): Promise<void> {
    const { clock } = this.#registry.internals;
    const outbox = this.#outbox;
    let compareAtMs = 0;
    this.#pingAtMs = 0;
    let found: CopyProgress | undefined;
    this.#differing = [];
    while (!this.#isDraining || outbox.size > 0) {
      if (outbox.isDue || this.#differing.length > 0 || this.#isDraining || clock.monotonicMs() >= this.#pingAtMs) {
        this.#pingAtMs = clock.monotonicMs() + PING_MS;
        await outbox.deliver(this.#batchSize, (batch) => this.#send(dialect, batch));
      }
      if (this.#differing.length > 0 || this.#isDraining) continue;
      if (outbox.hasOverflowed || clock.monotonicMs() >= compareAtMs) {
        outbox.hasOverflowed = false;
        const { differing, isComplete } = await dialect.compare();
        this.#differing = differing;
        compareAtMs = clock.monotonicMs() + (isComplete ? dialect.compareEveryMs : RECOMPARE_MS);
        found = isComplete ? 'copied' : 'empty';
        if (differing.length > 0) continue;
      }
      // A peer with nothing in it may have just started alone, so the others are still worth waiting for.
      if (found) this.progress = this.#registry.internals.replica.leaseCount > 0 ? found : 'empty';
      this.#health.succeeded();
      backoff.reset();
      await outbox.wait(this.#pingAtMs - clock.monotonicMs());
    }
  }

  async #send(dialect: Dialect, batch: readonly Pending[]): Promise<void> {
    const room = this.#isDraining ? 0 : this.#batchSize - batch.length;
    const checks = this.#differing.splice(Math.max(0, this.#differing.length - room));
    const items = [...batch, ...checks.map(({ app, id }): Pending => ({ app, id, parts: ['check'], sinceMs: 0 }))];
    try {
      await this.#sendOrSplit(dialect, items);
      if (items.length > 0) this.#batchSize = Math.min(BATCH_SIZE, 2 * this.#batchSize);
    } catch (error) {
      // A slow peer may manage a smaller batch in time.
      this.#batchSize = Math.ceil(this.#batchSize / 2);
      throw error;
    }
  }

  /** Singles out and drops an item that the peer will never take, as it would hold up the others for ever. */
  async #sendOrSplit(dialect: Dialect, items: readonly Pending[]): Promise<void> {
    try {
      await dialect.send(items);
    } catch (error) {
      const [first] = items;
      if (!first || !(error instanceof UnexpectedReply) || ![400, 413].includes(error.status)) throw error;
      if (items.length === 1) {
        this.#health.failed(new Error(`It refused ${quote(first.id)} of ${quote(first.app)}. ${error.message}`));
        return;
      }
      const half = Math.floor(items.length / 2);
      await this.#sendOrSplit(dialect, items.slice(0, half));
      await this.#sendOrSplit(dialect, items.slice(half));
    }
  }
}
