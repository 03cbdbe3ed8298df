import {
  type Change,
  Emitter,
  type Instance,
  type Metadata,
  RollcallError,
  RollingWindow,
  type Status,
} from '@rollcall/core';
import { AwakeClock, TICK_MS } from './awake-clock';
import { Catalog, type RegistryReads } from './catalog';
import { takeCensus } from './census';
import type { RegistryEvents, SelfPreservationStatus } from './events';
import { currentRecord, type HeldLease } from './held-lease';
import { type RegistryOptions, type ResolvedOptions, resolveOptions } from './options';
import { checkRecordLimits } from './record-limits';
import { SelfPreservation } from './self-preservation';
import { decideStatus } from './status-rules';

export interface WriteContext {
  /** The write is a copy of one that another registry took. */
  fromPeer?: boolean;
}

export interface Heartbeat extends WriteContext {
  /** The sender's `lastDirtyTimestamp`. */
  dirtyAtMs?: number;
  overriddenStatus?: Status;
}

/** `register-again`: the sender has a record that we lack. `sender-behind`: a peer has an older one than ours. */
export type RenewalResult = 'renewed' | 'register-again' | 'sender-behind';

/** The lease state machine. Writes that name an instance return false if it is not registered. */
export class Registry extends Emitter<RegistryEvents> {
  readonly #options: ResolvedOptions;
  readonly #catalog: Catalog;
  readonly #awake: AwakeClock;
  readonly #preservation: SelfPreservation;
  readonly #renewals = new RollingWindow(60_000, 60);
  #nextSweepAtMs = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: RegistryOptions = {}) {
    const resolved = resolveOptions(options);
    super(resolved.logger);
    this.#options = resolved;
    this.#catalog = new Catalog(resolved);
    this.#awake = new AwakeClock(resolved.clock);
    this.#preservation = new SelfPreservation(resolved.selfPreservation);
  }

  get read(): RegistryReads {
    return this.#catalog;
  }

  /** Not counting time for which the process was paused. */
  get uptimeMs(): number {
    return this.#awake.nowMs();
  }

  /** Starts expiring leases. */
  start(): void {
    if (this.#timer) return;
    this.emit('available', undefined);
    this.#timer = setInterval(this.#tick.bind(this), Math.min(TICK_MS, this.#options.sweepIntervalMs));
    this.emit('started', undefined);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Throws `INVALID_DOCUMENT` for a record beyond the limits, and `REGISTRY_FULL`. */
  register(incoming: Instance, { fromPeer = false }: WriteContext = {}): void {
    const { clock, maxInstances, maxMetadataBytes } = this.#options;
    checkRecordLimits(incoming, maxMetadataBytes);
    const existing = this.#catalog.lease(incoming.app, incoming.id);
    if (!existing && this.#catalog.count() >= maxInstances) {
      throw new RollcallError('REGISTRY_FULL', `The registry holds its limit of ${maxInstances} instances.`);
    }

    const wallMs = clock.wallMs();
    const stored = existing?.instance;
    const offered = { ...withAmazonId(incoming), dirtyAtMs: incoming.dirtyAtMs || wallMs };
    const record = stored && stored.dirtyAtMs > offered.dirtyAtMs ? stored : offered;
    const lease = existing ?? this.#newLease(record);
    if (record.overriddenStatus !== 'UNKNOWN') lease.override ??= record.overriddenStatus;
    this.#hear(lease);
    this.#publish('registered', lease, stored?.status, {
      ...record,
      status: decideStatus({ reported: record.status, override: lease.override, previous: stored?.status, fromPeer }),
      lease: { ...record.lease, registeredAtMs: wallMs, evictedAtMs: 0, upSinceMs: stored?.lease.upSinceMs ?? 0 },
      isCoordinatingDiscoveryServer: false,
      action: 'ADDED',
    });
  }

  renew(app: string, id: string, { dirtyAtMs, overriddenStatus, fromPeer }: Heartbeat = {}): RenewalResult {
    const lease = this.#catalog.lease(app, id);
    // UNKNOWN is what removing an override leaves: only the client knows its true status.
    if (!lease || lease.instance.status === 'UNKNOWN') return 'register-again';
    this.#hear(lease);
    this.#renewals.add(lease.heardAtMs);
    if (this.hasListeners('renewed')) this.emit('renewed', currentRecord(lease));

    const { instance } = lease;
    if (dirtyAtMs === undefined || !this.#options.compareDirtyTimestamps) return 'renewed';
    if (dirtyAtMs <= instance.dirtyAtMs)
      return fromPeer && dirtyAtMs < instance.dirtyAtMs ? 'sender-behind' : 'renewed';
    if (fromPeer && overriddenStatus && overriddenStatus !== 'UNKNOWN' && overriddenStatus !== lease.override) {
      const claims = { reported: instance.status, override: overriddenStatus, previous: instance.status, fromPeer };
      this.#changeStatus(lease, overriddenStatus, decideStatus(claims));
    }
    return 'register-again';
  }

  cancel(app: string, id: string): boolean {
    const lease = this.#catalog.lease(app, id);
    if (lease) this.#remove('cancelled', lease);
    return lease !== undefined;
  }

  /** Imposes a status that outlasts new registrations. As in Eureka, asking for the present status stores nothing. */
  overrideStatus(app: string, id: string, status: Status, dirtyAtMs?: number): boolean {
    const lease = this.#catalog.lease(app, id);
    if (!lease) return false;
    this.#hear(lease);
    if (lease.instance.status !== status) this.#changeStatus(lease, status, status, dirtyAtMs);
    return true;
  }

  /** With the default status, the next heartbeat is refused and the client registers its true one. */
  removeOverride(app: string, id: string, status: Status = 'UNKNOWN', dirtyAtMs?: number): boolean {
    const lease = this.#catalog.lease(app, id);
    if (!lease) return false;
    this.#hear(lease);
    if (lease.override) this.#changeStatus(lease, undefined, status, dirtyAtMs);
    return true;
  }

  /** The change lasts until the client next registers. */
  mergeMetadata(app: string, id: string, metadata: Metadata): boolean {
    const stored = this.#catalog.lease(app, id)?.instance;
    if (stored) this.register({ ...stored, metadata: { ...stored.metadata, ...metadata } });
    return stored !== undefined;
  }

  selfPreservation(): SelfPreservationStatus {
    const nowMs = this.#awake.nowMs();
    const census = takeCensus(this.#catalog.leasesByApp(), nowMs);
    const { holdsUntilMs } = this.#preservation;
    return {
      enabled: this.#options.selfPreservation.enabled,
      holding: holdsUntilMs !== undefined,
      holdRemainingMs: holdsUntilMs === undefined ? undefined : Math.max(0, Math.round(holdsUntilMs - nowMs)),
      silentInstances: census.silentInstances,
      expectedRenewalsPerMinute: Math.round(census.expectedRenewalsPerMinute),
      renewalThreshold: this.#preservation.threshold(census),
      renewalsLastMinute: this.#renewals.sum(nowMs),
    };
  }

  #tick(): void {
    const nowMs = this.#awake.nowMs();
    // Ticks come a little early or late, so the sweep takes the one nearest to its time.
    if (nowMs + TICK_MS / 2 < this.#nextSweepAtMs) return;
    this.#nextSweepAtMs = nowMs + this.#options.sweepIntervalMs;
    this.#catalog.age(nowMs);

    const wasHolding = this.#preservation.holdsUntilMs !== undefined;
    const evictions = this.#preservation.chooseEvictions(takeCensus(this.#catalog.leasesByApp(), nowMs), nowMs);
    if (wasHolding !== (this.#preservation.holdsUntilMs !== undefined)) {
      this.emit('selfPreservation', this.selfPreservation());
    }
    for (const lease of evictions) {
      // A listener may have cancelled or renewed it since the census.
      const isUntouched = lease.instance.action !== 'DELETED' && lease.heardAtMs < nowMs;
      if (isUntouched) this.#remove('evicted', lease);
    }
  }

  #newLease(instance: Instance): HeldLease {
    const nowMs = this.#awake.nowMs();
    return { instance, override: undefined, sinceMs: nowMs, heardAtMs: nowMs, heardAtWallMs: 0 };
  }

  #hear(lease: HeldLease): void {
    lease.heardAtMs = this.#awake.nowMs();
    lease.heardAtWallMs = this.#options.clock.wallMs();
  }

  #changeStatus(lease: HeldLease, override: Status | undefined, status: Status, dirtyAtMs = 0): void {
    const { instance } = lease;
    lease.override = override;
    this.#publish('statusChanged', lease, instance.status, {
      ...instance,
      status,
      dirtyAtMs: Math.max(instance.dirtyAtMs, dirtyAtMs),
      action: 'MODIFIED',
    });
  }

  #remove(type: 'cancelled' | 'evicted', lease: HeldLease): void {
    const { instance } = lease;
    this.#publish(type, lease, instance.status, {
      ...instance,
      lease: { ...instance.lease, evictedAtMs: this.#options.clock.wallMs() },
      action: 'DELETED',
    });
  }

  /** Every write ends here: the record is stamped and stored before anyone is told. */
  #publish(type: Change['type'], lease: HeldLease, previous: Status | undefined, draft: Instance): void {
    const wallMs = this.#options.clock.wallMs();
    // As in Eureka, merely removing an override does not count as coming up.
    const comesUp = draft.status === 'UP' && (type === 'registered' || lease.override === 'UP');
    const upSinceMs = draft.lease.upSinceMs || (comesUp ? wallMs : 0);
    const instance: Instance = {
      ...draft,
      overriddenStatus: lease.override ?? 'UNKNOWN',
      lease: { ...draft.lease, renewedAtMs: lease.heardAtWallMs, upSinceMs },
      updatedAtMs: wallMs,
    };
    this.#catalog.write(lease, instance, this.#awake.nowMs());
    this.emit('change', { type, instance });
    if (type !== 'statusChanged') this.emit(type, instance);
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
