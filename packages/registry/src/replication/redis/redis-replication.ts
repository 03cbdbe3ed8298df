import { RollcallError } from '@rollcall/core';
import { parseRedisAddress, REDIS_CONNECTION_OPTIONS } from '@rollcall/core/addresses';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { abortable, Backoff, pause, within } from '@rollcall/core/time';
import type { HeldLease } from '../../leases/held-lease';
import type { Internals } from '../../leases/internals';
import type { LinkStatus } from '../../leases/link-status';
import { departureRetentionMs } from '../../leases/options';
import type { Registry } from '../../leases/registry';
import { awaitFirstCopy, type CopyProgress } from '../first-copy';
import { LinkHealth } from '../link-health';
import { DRAIN_MS, MAX_BACKOFF_MS, REPLICATION_OPTIONS, type ReplicationOptions } from '../options';
import { Outbox } from '../outbox';
import { FellBehind, RecordsLost, RedisSession } from './redis-session';
import { RedisSource } from './redis-source';
import type { Store, StoreSource } from './store';

/** A session that lasted this long has proved Redis healthy. */
const STEADY_MS = 1_000;
const POLICY_ADVICE = 'Set its maxmemory-policy to noeviction, or to one that begins with volatile.';

export const REDIS_REPLICATION_OPTIONS = {
  /** Nodes with the same one form a registry. */
  namespace: option.text({ default: 'registry', key: 'rollcall.registry.redis.namespace' }),
  /** How many batches the stream keeps. A node that falls further behind reloads. */
  streamLength: option.integer({ default: 5_000, min: 1, key: 'rollcall.registry.redis.stream-length' }),
  /** @internal In place of a real Redis. */
  source: option.value<StoreSource>(),
  ...REPLICATION_OPTIONS,
  ...REDIS_CONNECTION_OPTIONS,
};

export interface RedisReplicationOptions extends OptionsOf<typeof REDIS_REPLICATION_OPTIONS> {}

/** Stores this node's writes in Redis, and follows the other nodes' there. */
export class RedisReplication {
  readonly #internals: Internals;
  readonly #options: Required<ReplicationOptions>;
  readonly #source: StoreSource;
  readonly #outbox: Outbox;
  readonly #health: LinkHealth;
  readonly #stopping = new AbortController();
  readonly #unsubscribe: (() => void)[];
  #progress: CopyProgress = 'trying';
  #refusal: RollcallError | undefined;
  #session: RedisSession | undefined;
  #policy: string | undefined;
  #isDraining = false;
  #running: Promise<void> | undefined;

  constructor(registry: Registry, options: RedisReplicationOptions) {
    const { internals } = registry;
    const resolved = resolveOptions('RedisReplication', REDIS_REPLICATION_OPTIONS, options);
    const { url, tls, sentinelUsername, sentinelPassword, namespace, streamLength } = resolved;
    if (!/^[\w.:-]{1,100}$/.test(namespace)) {
      throw new RollcallError(
        'INVALID_OPTION',
        'The Redis namespace may have 100 letters, digits and _ . : - at most.',
      );
    }
    this.#internals = internals;
    this.#options = resolved;
    this.#source =
      options.source ??
      new RedisSource(parseRedisAddress({ url, tls, sentinelUsername, sentinelPassword }), {
        namespace,
        streamLength,
        retentionMs: departureRetentionMs(internals.options),
        // A read blocks for half a second when all is well.
        timeoutMs: Math.max(this.#options.timeoutMs, 1_000),
      });
    this.#outbox = new Outbox(this.#options.maxQueued, internals);
    this.#health = new LinkHealth('Replication through', this.#source.address, internals);
    internals.attach(this);
    this.#unsubscribe = [
      internals.on('write', (write) => {
        this.#outbox.add(write, write.part);
      }),
      internals.on('order', this.#outbox.wake.bind(this.#outbox)),
    ];
  }

  /** Rejects if Redis refuses the credentials, or holds a newer format. Later, those only take the link down. */
  async start(): Promise<void> {
    this.#running ??= this.#run();
    const sources = (): CopyProgress[] => [this.#refusal ? 'empty' : this.#progress];
    await awaitFirstCopy(this.#internals, sources, {
      what: 'The registry',
      timeoutMs: this.#options.startTimeoutMs,
      signal: this.#stopping.signal,
    });
    if (this.#refusal) {
      await this.stop();
      throw this.#refusal;
    }
    if (!this.#stopping.signal.aborted) this.#internals.copied(this);
  }

  /** Sends what is still waiting, for two seconds at most. */
  async stop(): Promise<void> {
    for (const unsubscribe of this.#unsubscribe) unsubscribe();
    this.#isDraining = true;
    this.#session?.drain();
    if (this.#running && this.#session) await within(DRAIN_MS, this.#running);
    this.#stopping.abort();
    await this.#running;
  }

  links(): LinkStatus[] {
    return [
      { ...this.#health.status('redis', this.#outbox), ...(this.#session?.lacksOrders && { lacksOrders: true }) },
    ];
  }

  /** @internal */
  spares(lease: HeldLease, nowMs: number): boolean {
    return this.#health.relay.spares(lease, nowMs);
  }

  async #run(): Promise<void> {
    const { clock, logger } = this.#internals;
    const { signal } = this.#stopping;
    const backoff = new Backoff(MAX_BACKOFF_MS, this.#options.random);
    do {
      const openedAtMs = clock.monotonicMs();
      let store: Store | undefined;
      try {
        store = await this.#source.open(signal);
        await abortable(this.#follow(store), signal);
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof FellBehind) logger.info({}, 'Redis and this node are out of step, so it reloads');
        else if (error instanceof RecordsLost)
          logger.warn({}, `Redis has lost records, so this node stores them again. ${POLICY_ADVICE}`);
        else this.#failed(error);
      } finally {
        this.#session = undefined;
        store?.close();
      }
      if (clock.monotonicMs() - openedAtMs >= STEADY_MS) backoff.reset();
    } while (!this.#isDraining && (await pause(backoff.nextMs(), signal)));
  }

  async #follow(store: Store): Promise<void> {
    const session = (this.#session = new RedisSession(store, this.#internals, this.#outbox, this.#health));
    if (this.#progress === 'failed') this.#progress = 'trying';
    await this.#warnOfPolicy(store);
    await session.load();
    this.#progress = 'copied';
    this.#health.succeeded();
    await session.follow();
  }

  async #warnOfPolicy(store: Store): Promise<void> {
    const policy = await store.evictionPolicy();
    if (policy?.startsWith('allkeys') && policy !== this.#policy)
      this.#internals.logger.warn({}, `Under ${policy}, Redis may evict the registry. ${POLICY_ADVICE}`);
    this.#policy = policy;
  }

  #failed(error: unknown): void {
    if (this.#progress === 'trying') this.#progress = 'failed';
    const refusal = this.#internals.isCopying ? asRefusal(error, this.#source.address) : undefined;
    if (refusal) this.#refusal = refusal;
    else this.#health.failed(error);
  }
}

/** What trying again cannot mend. */
function asRefusal(error: unknown, address: string): RollcallError | undefined {
  if (codeOf(error) === 'NEWER_FORMAT') return error as RollcallError;
  const reason = messageOf(error).replace(/\.$/, '');
  const lasting =
    /\b(NOAUTH|WRONGPASS|NOPERM|WRONGTYPE)\b|can't (run this|access)|DB index is out of range|cluster support disabled|certificate/;
  if (!lasting.test(reason)) return undefined;
  const remedy = "check the URL, the user's rights and the certificates";
  return new RollcallError('START_FAILED', `Redis at ${address} cannot be used (${reason}); ${remedy}.`);
}
