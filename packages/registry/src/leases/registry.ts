import {
  type Change,
  Emitter,
  type Instance,
  type InstanceKey,
  type Metadata,
  RollcallError,
  type Status,
} from '@rollcall/core';
import { quote } from '@rollcall/core/errors';
import { type Pause, TICK_MS } from './awake-clock';
import type { RegistryReads } from './catalog';
import type { RegistryEvents, SelfPreservationStatus } from './events';
import { currentRecord, type HeldLease } from './held-lease';
import { Internals } from './internals';
import { LeaseStore } from './lease-store';
import { type RegistryOptions, type ResolvedOptions, resolveRegistryOptions } from './options';
import { isImposedByOrder } from './orders/drain-overrides';
import { isLateOverride, isLateRegistration } from './record/late-writes';
import { imposedStatus, isLive, NOTHING_KNOWN, type RecordState, visibleRecord } from './record/record-state';
import { earliestSendingMs, isCancellationOvertaken, isRegistrationOvertaken } from './record/waited-writes';
import { cancelled, edited, overridden, registered, registeredAtPeer } from './record/writes';
import { checkRecordLimits, couldBeRegistered, refuseSourceKey } from './record-limits';
import { countRenewals } from './renewal-count';
import { shortLeaseWarning } from './short-leases';
import { Sweeper } from './sweeper';
import { withoutVip } from './vip-index';

export interface WriteContext {
  /** A Eureka peer took the write, so it is not sent on to peers. */
  fromPeer?: boolean;
  /** It waited in that peer's queue, and is dropped if it has been overtaken. */
  mayBeLate?: boolean;
  /** @internal It may have waited in a socket through this pause of ours. */
  pause?: Pause;
}

export interface DatedWrite extends WriteContext {
  /** The sender's `lastDirtyTimestamp`. */
  dirtyAtMs?: number;
}

export interface Heartbeat extends DatedWrite {
  overriddenStatus?: Status;
}

/** `register-again`: the sender has a record that we lack. `sender-behind`: a peer has an older one than ours. */
export type RenewalResult = 'renewed' | 'register-again' | 'sender-behind';

/** The lease state machine. Writes that name an instance return false if it is not registered. */
export class Registry extends Emitter<RegistryEvents> {
  /** @internal For `PeerReplication`, `RedisReplication` and the API. */
  readonly internals: Internals;
  readonly #options: ResolvedOptions;
  readonly #store: LeaseStore;
  readonly #sweeper: Sweeper;
  readonly #warnOfShortLease: (instance: Instance) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: RegistryOptions = {}) {
    const resolved = resolveRegistryOptions(options);
    super(resolved.logger);
    this.#options = resolved;
    this.#store = new LeaseStore(resolved, this.#announce.bind(this), (change) => {
      this.#sweeper.noteOrder(change);
      this.internals.ordered(change);
    });
    this.#warnOfShortLease = shortLeaseWarning(resolved.logger);
    this.internals = new Internals(this.#store, resolved, {
      onCopied: () => {
        if (this.#timer) this.emit('available', undefined);
      },
      onRecovering: () => {
        this.emit('recovering', { remainingMs: this.recoveryRemainingMs });
      },
    });
    this.#sweeper = new Sweeper(this.#store, this.internals, this.emit.bind(this));
  }

  get read(): RegistryReads {
    return this.#store.catalog;
  }

  /** True while a starting node is still copying from its peers or from Redis. */
  get isCopying(): boolean {
    return this.internals.isCopying;
  }

  /** Above 0 while instances that a restart has lost may still be coming back, so that lists are incomplete. */
  get recoveryRemainingMs(): number {
    return this.internals.recovery.remainingMs;
  }

  /** Not counting time for which the process was paused. */
  get uptimeMs(): number {
    return this.#store.awake.nowMs();
  }

  /** Starts expiring leases. */
  start(): void {
    if (this.#timer) return;
    if (!this.internals.isCopying) this.emit('available', undefined);
    this.#timer = setInterval(this.#sweeper.tick.bind(this.#sweeper), Math.min(TICK_MS, this.#options.sweepIntervalMs));
    this.emit('started', undefined);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Throws `INVALID_DOCUMENT` for a record beyond the limits, and `REGISTRY_FULL`. */
  register(incoming: Instance, context: WriteContext = {}): void {
    const { fromPeer = false, mayBeLate, pause } = context;
    const store = this.#store;
    const existing = this.#writable(incoming.app, incoming.id);
    refuseSourceKey(incoming.metadata);
    const known = existing?.state ?? this.#remembered(incoming);
    // With no time of its own, a record cannot be told from that of a restart.
    const sentAtMs =
      pause && incoming.dirtyAtMs ? earliestSendingMs(incoming.dirtyAtMs, pause, store.clock.wallMs()) : undefined;
    if (pause && incoming.dirtyAtMs && isRegistrationOvertaken(known, incoming.dirtyAtMs, pause)) {
      if (existing) return;
      throw new RollcallError('TIMEOUT', 'It waited while this node stood still, and the instance has left since.');
    }
    const waited = fromPeer ? undefined : this.internals.waitingChanges.takeFor(incoming, known);
    const record = waited?.record ?? incoming;
    checkRecordLimits(record, this.#options.maxMetadataBytes);
    const moment = store.momentAfter(known, { sentAtMs });
    const storedDirtyAtMs = existing?.instance.dirtyAtMs ?? -Infinity;
    const dirtyAtMs = incoming.dirtyAtMs || Math.max(moment.wallMs, storedDirtyAtMs);
    const offered = { ...withAmazonId(record), dirtyAtMs };

    if (mayBeLate && isLateRegistration(known, offered, moment.wallMs)) {
      if (existing) store.hear(existing, 'peer');
      return;
    }
    const state =
      existing && storedDirtyAtMs > dirtyAtMs
        ? edited(existing.state, {}, moment)
        : (mayBeLate ? registeredAtPeer : registered)(known, offered, moment, fromPeer);
    const lease = existing ?? store.newLease(state);
    store.hear(lease, fromPeer ? 'peer' : 'client');
    store.publish('registered', lease, waited ? { ...state, edits: waited.edits } : state);
    this.#warnOfShortLease(state.instance);
    this.internals.wrote(offered, 'record', fromPeer);
  }

  renew(app: string, id: string, { dirtyAtMs, overriddenStatus, fromPeer, mayBeLate }: Heartbeat = {}): RenewalResult {
    const store = this.#store;
    const lease = this.#writable(app, id);
    if (!lease && !store.departures.get({ app: app.toUpperCase(), id })) this.internals.recovery.noteSign();
    // UNKNOWN is what removing an override leaves: only the client knows its true status.
    if (!lease || lease.instance.status === 'UNKNOWN') return 'register-again';
    store.hear(lease, fromPeer ? 'peer' : 'client');
    store.renewals.add(lease.heardAtMs);
    this.internals.wrote(lease.instance, 'renewal', fromPeer);
    if (this.hasListeners('renewed')) this.emit('renewed', currentRecord(lease));

    if (dirtyAtMs === undefined || !this.#options.compareDirtyTimestamps) return 'renewed';
    const aheadMs = dirtyAtMs - lease.instance.dirtyAtMs;
    if (fromPeer && overriddenStatus && overriddenStatus !== 'UNKNOWN') {
      // On the same record, only an override that we never heard of is news; ours may be the later one.
      const isNews = aheadMs > 0 || (mayBeLate && aheadMs === 0 && !lease.state.override);
      if (isNews && overriddenStatus !== imposedStatus(lease.state)) {
        this.#override(lease, overriddenStatus, true, { fromPeer });
      }
    }
    if (aheadMs > 0) return 'register-again';
    return fromPeer && aheadMs < 0 ? 'sender-behind' : 'renewed';
  }

  cancel(app: string, id: string, context: WriteContext = {}): boolean {
    const { fromPeer, pause } = context;
    const store = this.#store;
    const key = { app: app.toUpperCase(), id };
    if (!couldBeRegistered(key)) return false;
    const lease = this.#writable(app, id);
    const known = lease?.state ?? this.#remembered(key);
    if (pause && isCancellationOvertaken(known, pause)) return false;
    const state = cancelled(known, store.momentAfter(known, { sentAtMs: pause?.fromMs }));
    // The registration may be at another node, or still on its way here.
    if (lease) store.remove('cancelled', lease, state);
    else store.noteDeparture(key, state);
    this.internals.wrote(key, 'cancellation', fromPeer);
    return lease !== undefined;
  }

  /** Imposes a status that outlasts new registrations. As in Eureka, asking for the present status stores nothing. */
  overrideStatus(app: string, id: string, status: Status, write: DatedWrite = {}): boolean {
    const lease = this.#touch(app, id, write);
    // An override that a drain has set would end with that drain.
    const isNews =
      lease && (visibleRecord(lease.state).status !== status || (!write.fromPeer && isImposedByOrder(lease.state)));
    if (isNews) this.#override(lease, status, true, write);
    return lease !== undefined;
  }

  /** With the default status, the next heartbeat is refused and the client registers its true one. */
  removeOverride(app: string, id: string, status: Status = 'UNKNOWN', write: DatedWrite = {}): boolean {
    const lease = this.#touch(app, id, write);
    if (lease && imposedStatus(lease.state)) this.#override(lease, status, false, write);
    return lease !== undefined;
  }

  /** The change lasts until the client next registers. */
  mergeMetadata(app: string, id: string, metadata: Metadata): boolean {
    refuseSourceKey(metadata);
    const lease = this.#touch(app, id, {});
    if (!lease) return false;
    this.#edit(
      lease,
      { metadata: { ...lease.state.instance.metadata, ...metadata } },
      { ...lease.state.edits, ...metadata },
    );
    return true;
  }

  /** @internal Takes a VIP off each instance of an app. */
  withdrawVip(app: string, vip: string): void {
    for (const instance of this.read.application(app)?.instances ?? []) {
      const lease = this.#store.catalog.lease(app, instance.id);
      const rest = withoutVip(instance, vip);
      if (lease && !lease.mirror && rest) this.#edit(lease, rest);
    }
  }

  selfPreservation(): SelfPreservationStatus {
    return this.#sweeper.status();
  }

  /** @internal Those whose heartbeat is overdue. */
  silentInstances(): Instance[] {
    return countRenewals(this.#store, this.uptimeMs).silent.map(({ instance }) => instance);
  }

  /** Throws `READ_ONLY` for a mirrored instance. */
  #writable(app: string, id: string): HeldLease | undefined {
    const lease = this.#store.catalog.lease(app, id);
    if (!lease?.mirror) return lease;
    const { title } = lease.mirror;
    throw new RollcallError('READ_ONLY', `${quote(id)} is mirrored from ${title}; change it there, or drain it.`);
  }

  /** Of an evicted instance only the versions count, as its status and override ended with its lease. */
  #remembered(key: InstanceKey): RecordState {
    const state = this.#store.departures.get(key)?.state ?? NOTHING_KNOWN;
    return isLive(state) ? { ...state, instance: undefined, override: undefined } : state;
  }

  /** As in Eureka, an operator's write renews the lease. */
  #touch(app: string, id: string, { fromPeer }: WriteContext): HeldLease | undefined {
    const lease = this.#writable(app, id);
    if (lease) this.#store.hear(lease, !fromPeer && lease.heardFrom === 'client' ? 'client' : 'peer');
    return lease;
  }

  #edit(lease: HeldLease, changes: Partial<Instance>, edits = lease.state.edits): void {
    const state = { ...edited(lease.state, changes, this.#store.momentAfter(lease.state)), edits };
    checkRecordLimits(state.instance, this.#options.maxMetadataBytes);
    this.#store.publish('registered', lease, state);
    this.internals.wrote(state.instance, 'record');
  }

  #override(
    lease: HeldLease,
    status: Status,
    isImposed: boolean,
    { dirtyAtMs, fromPeer, mayBeLate }: DatedWrite,
  ): void {
    if (mayBeLate && isLateOverride(lease.state, dirtyAtMs)) return;
    const state = overridden(lease.state, { status, isImposed, dirtyAtMs }, this.#store.momentAfter(lease.state));
    this.#store.publish('statusChanged', lease, state);
    this.internals.wrote(state.instance, 'override', fromPeer);
  }

  #announce(change: Change, previous: Status | undefined): void {
    const { type, instance } = change;
    // A node that has kept running knows better.
    this.internals.waitingChanges.forget(instance);
    if (instance.action === 'DELETED') this.internals.reports.forget(instance);
    this.emit('change', change);
    if (type !== 'statusChanged' && !change.isReweighed) this.emit(type, instance);
    if (previous && previous !== instance.status) this.emit('statusChanged', { instance, previous });
  }
}

/** Java clients expect every Amazon record to have an `instance-id`. */
function withAmazonId(instance: Instance): Instance {
  const { dataCenter } = instance;
  if (dataCenter.name !== 'Amazon' || dataCenter.metadata['instance-id']) return instance;
  return {
    ...instance,
    dataCenter: { name: 'Amazon', metadata: { ...dataCenter.metadata, 'instance-id': instance.id } },
  };
}
