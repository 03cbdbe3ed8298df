import type { Instance, InstanceKey } from '@rollcall/core';
import { leaseLengthMs } from '@rollcall/core/model';
import type { Departure } from './departures';
import { currentRecord, type HeldLease, isMirrored } from './held-lease';
import type { LeaseStore } from './lease-store';
import { departureRetentionMs, type ResolvedOptions } from './options';
import {
  fingerprintOf,
  hasNewerRecord,
  isLive,
  type LiveState,
  merge,
  NOTHING_KNOWN,
  type RecordState,
  versionOf,
  visibleRecord,
} from './record/record-state';
import { checkRecordLimits } from './record-limits';

/** What one node knows of an instance. Times travel as ages, so that clocks need not agree on them. */
export interface Copy extends InstanceKey {
  readonly state: RecordState;
  /** Since its last heartbeat. Absent when nobody has heard one, as for a lease that was restored. */
  readonly quietMs?: number;
  /** Since its lease began. */
  readonly heldMs?: number;
  /** Since it was cancelled or evicted. */
  readonly goneMs?: number;
}

/** A heartbeat, with enough of the state to tell whether two nodes differ. */
export interface Beat extends InstanceKey {
  readonly fingerprint: number;
  readonly quietMs?: number;
}

/** The registry as other nodes see it. Nothing taken here is passed on as a write of our own. */
export class Replica {
  hasAdmittedAny = false;
  readonly #store: LeaseStore;
  readonly #options: ResolvedOptions;

  constructor(store: LeaseStore, options: ResolvedOptions) {
    this.#store = store;
    this.#options = options;
  }

  get uptimeMs(): number {
    return this.#store.awake.nowMs();
  }

  get leaseCount(): number {
    return this.#store.catalog.registeredCount;
  }

  /** With the mirrored instances, which all else here leaves out. */
  leasesByApp(): ReadonlyMap<string, ReadonlyMap<string, HeldLease>> {
    return this.#store.catalog.leasesByApp();
  }

  leaseOf({ app, id }: InstanceKey): Readonly<HeldLease> | undefined {
    const lease = this.#store.catalog.lease(app, id);
    return lease?.mirror ? undefined : lease;
  }

  /** For a Java peer, with no order applied, as it would keep that as the instance's own word. */
  plainRecordOf(key: InstanceKey): Instance | undefined {
    const lease = this.leaseOf(key);
    return lease && { ...visibleRecord(lease.state), lease: currentRecord(lease).lease };
  }

  copyOf(key: InstanceKey): Copy | undefined {
    const { app, id } = key;
    const nowMs = this.#store.awake.nowMs();
    const lease = this.leaseOf(key);
    if (lease) {
      return {
        app,
        id,
        state: lease.state,
        quietMs: this.#quietMsOf(lease, nowMs),
        heldMs: Math.round(nowMs - lease.sinceMs),
      };
    }
    const departure = this.#store.departures.get(key);
    return departure && { app, id, state: departure.state, goneMs: Math.round(nowMs - departure.goneAtMs) };
  }

  beatOf(key: InstanceKey): Beat | undefined {
    const lease = this.leaseOf(key);
    return lease && this.#beatOf(lease, this.#store.awake.nowMs());
  }

  /** Every instance that is registered, and every cancellation that is remembered. */
  roll(): Beat[] {
    const { catalog, awake } = this.#store;
    const nowMs = awake.nowMs();
    const beats: Beat[] = [];
    for (const leases of catalog.leasesByApp().values())
      for (const lease of leases.values()) if (!lease.mirror) beats.push(this.#beatOf(lease, nowMs));
    for (const { app, id, state } of this.cancellations()) beats.push({ app, id, fingerprint: fingerprintOf(state) });
    return beats;
  }

  /** The cancellations that are remembered, oldest first. */
  cancellations(): Departure[] {
    return this.#store.departures.recent(this.uptimeMs).filter(({ state }) => !isLive(state));
  }

  /** Returns false if the sender's state differs from ours, so that copies must be exchanged. */
  hear(beat: Beat, isHearsay = false): boolean {
    const lease = this.#store.catalog.lease(beat.app, beat.id);
    if (lease?.mirror) return true;
    if (lease) this.#hearOf(lease, beat.quietMs, isHearsay);
    const state = lease?.state ?? this.#store.departures.get(beat)?.state;
    if (!state || fingerprintOf(state) !== beat.fingerprint) return false;
    if (!lease && isLive(state)) this.absorb({ app: beat.app, id: beat.id, state, quietMs: beat.quietMs });
    return true;
  }

  /** Returns whether we know something that the sender does not. Throws as `Registry.register` does. */
  absorb(copy: Copy): boolean {
    if (copy.state.instance) checkRecordLimits(copy.state.instance, this.#options.maxMetadataBytes);
    const lease = this.#store.catalog.lease(copy.app, copy.id);
    // Each node mirrors for itself. Such a record comes from a Java node's list, or from one that was saved as a file.
    if (lease?.mirror ?? (copy.state.instance && isMirrored(copy.state.instance))) return false;
    const state = lease ? this.#update(lease, copy) : this.#admit(copy, this.#store.departures.get(copy));
    // An eviction is one node's opinion, and does not bind one that still holds the lease.
    const isStillHeld = copy.goneMs !== undefined && this.leaseOf(copy) !== undefined;
    return isStillHeld || versionOf(state) !== versionOf(copy.state);
  }

  #beatOf(lease: Readonly<HeldLease>, nowMs: number): Beat {
    const { app, id } = lease.instance;
    return { app, id, fingerprint: fingerprintOf(lease.state), quietMs: this.#quietMsOf(lease, nowMs) };
  }

  #quietMsOf({ heardFrom, heardAtMs }: Readonly<HeldLease>, nowMs: number): number | undefined {
    // Passing on a presumed heartbeat would let each restart of a node keep a dead instance in the whole cluster.
    if (heardFrom === 'nobody') return undefined;
    return Math.round(nowMs - heardAtMs + this.#store.awake.lostSinceMs(heardAtMs));
  }

  #update(lease: HeldLease, copy: Copy): RecordState {
    const state = merge(lease.state, copy.state);
    this.#hearOf(lease, copy.quietMs);
    if (!isLive(state)) {
      this.#store.remove('cancelled', lease, state);
    } else if (copy.goneMs !== undefined && lease.heardFrom === 'nobody' && !hasNewerRecord(lease.state, copy.state)) {
      // We only presumed it alive, and the sender has seen it fall silent. Any later heartbeat brings it back.
      lease.heardAtMs = this.uptimeMs - copy.goneMs - leaseLengthMs(state.instance.lease);
      this.#store.remove('evicted', lease, state);
    } else if (versionOf(state) !== versionOf(lease.state)) {
      this.#store.publish(hasNewerRecord(state, lease.state) ? 'registered' : 'statusChanged', lease, state);
    }
    return state;
  }

  #admit(copy: Copy, departure: Departure | undefined): RecordState {
    const nowMs = this.#store.awake.nowMs();
    const known = departure?.state ?? NOTHING_KNOWN;
    const isNewer = hasNewerRecord(copy.state, known);
    // An override ends with its lease, but not if the lease went on at a node that we could not reach.
    const isNextLife = departure && isNewer && isLive(known) && nowMs - (copy.heldMs ?? 0) > departure.heardAtMs;
    const state = merge(isNextLife ? { ...known, override: undefined } : known, copy.state);
    // One that was last heard before our memory of departures begins may have been cancelled since.
    const isCopyHeld =
      isLive(copy.state) && copy.goneMs === undefined && (copy.quietMs ?? 0) < departureRetentionMs(this.#options);

    if (isLive(state) && isCopyHeld && (!departure || isNewer || showsLife(state, copy, departure, nowMs))) {
      const lease = this.#store.newLease(state);
      this.hasAdmittedAny = true;
      if (copy.quietMs !== undefined) this.#store.hear(lease, 'peer', copy.quietMs);
      lease.sinceMs = Math.min(lease.heardAtMs, nowMs - (copy.heldMs ?? 0));
      this.#store.publish('registered', lease, state);
    } else if (!departure || versionOf(state) !== versionOf(known)) {
      const goneAtMs = nowMs - (copy.goneMs ?? 0);
      const heardAtMs = departure?.heardAtMs ?? goneAtMs - (state.instance ? leaseLengthMs(state.instance.lease) : 0);
      this.#store.noteDeparture(copy, state, { goneAtMs, heardAtMs });
    }
    return state;
  }

  #hearOf(lease: HeldLease, quietMs: number | undefined, isHearsay = false): void {
    if (quietMs === undefined) return;
    const nowMs = this.#store.awake.nowMs();
    const gainMs = nowMs - quietMs - lease.heardAtMs;
    if (gainMs <= 0) return;
    const isAnother = gainMs > echoMs(lease.state);
    if (isAnother) this.#store.renewals.add(nowMs);
    this.#store.hear(lease, isAnother ? 'peer' : lease.heardFrom, quietMs, isHearsay);
  }
}

/** Whether an instance that we evicted has been heard since, and recently enough to hold a lease. */
function showsLife(state: LiveState, { quietMs = Infinity }: Copy, departure: Departure, nowMs: number): boolean {
  return quietMs <= leaseLengthMs(state.instance.lease) && nowMs - quietMs - departure.heardAtMs > echoMs(state);
}

/** A heartbeat looks a little later each time that it has crossed the network. Within this, it is the same one. */
function echoMs({ instance }: LiveState): number {
  return instance.lease.renewalIntervalSecs * 500;
}
