import { type Change, type Instance, type InstanceKey, RollcallError, type Status } from '@rollcall/core';
import { RollingWindow } from '@rollcall/core/time';
import { AwakeClock } from './awake-clock';
import { Catalog } from './catalog';
import { Departures } from './departures';
import type { HeldLease } from './held-lease';
import { departureRetentionMs, type ResolvedOptions } from './options';
import { latestStamp, type LiveState, type RecordState, visibleRecord } from './record/record-state';
import { stampAfter } from './record/stamp';
import type { Moment } from './record/writes';
import { SilenceWatch } from './silence-watch';

type Announce = (change: Change, previous: Status | undefined) => void;

/** Where every write ends, a client's or another node's: it is stored, and then announced. */
export class LeaseStore {
  readonly catalog: Catalog;
  readonly departures: Departures;
  readonly awake: AwakeClock;
  readonly renewals = new RollingWindow(60_000, 60);
  readonly silence = new SilenceWatch();
  readonly #options: ResolvedOptions;
  readonly #announce: Announce;
  #stampCount = 0;

  constructor(options: ResolvedOptions, announce: Announce) {
    this.catalog = new Catalog(options);
    this.departures = new Departures(departureRetentionMs(options), Math.max(options.maxInstances, 10_000));
    this.awake = new AwakeClock(options.clock);
    this.#options = options;
    this.#announce = announce;
  }

  momentAfter(state: RecordState): Moment {
    const wallMs = this.#options.clock.wallMs();
    // A merge can bring back an earlier stamp, so the time alone could be given out twice.
    const origin = `${this.#options.nodeId}-${(this.#stampCount++).toString(36)}`;
    return { wallMs, stamp: stampAfter(latestStamp(state), wallMs, origin) };
  }

  /** A lease that starts now, and is not held until it is published. Throws `REGISTRY_FULL`. */
  newLease(state: LiveState): HeldLease {
    const { maxInstances, clock } = this.#options;
    if (this.catalog.count() >= maxInstances) {
      throw new RollcallError('REGISTRY_FULL', `The registry holds its limit of ${maxInstances} instances.`);
    }
    const nowMs = this.awake.nowMs();
    const { instance } = state;
    return {
      state,
      instance,
      sinceMs: nowMs,
      heardAtMs: nowMs,
      toldAtMs: nowMs,
      heardAtWallMs: clock.wallMs(),
      heardFrom: 'nobody',
      filedSecond: 0,
    };
  }

  hear(lease: HeldLease, from: HeldLease['heardFrom'], agoMs = 0, isHearsay = false): void {
    lease.heardAtMs = this.awake.nowMs() - agoMs;
    if (!isHearsay) lease.toldAtMs = lease.heardAtMs;
    lease.heardAtWallMs = this.#options.clock.wallMs() - agoMs;
    lease.heardFrom = from;
  }

  publish(type: 'registered' | 'statusChanged', lease: HeldLease, state: LiveState): void {
    const visible = visibleRecord(state);
    const before = this.catalog.lease(visible.app, visible.id)?.instance;
    if (!before) this.departures.delete(visible);
    lease.state = state;
    const isCurrent = visible.lease.renewedAtMs === lease.heardAtWallMs;
    const instance = isCurrent
      ? visible
      : { ...visible, lease: { ...visible.lease, renewedAtMs: lease.heardAtWallMs } };
    this.#store(type, lease, instance, before);
  }

  remove(type: 'cancelled' | 'evicted', lease: HeldLease, state: RecordState): void {
    const { instance, heardAtMs, heardAtWallMs: renewedAtMs } = lease;
    const wallMs = this.#options.clock.wallMs();
    this.noteDeparture(instance, state, { heardAtMs });
    const last = { ...instance, lease: { ...instance.lease, renewedAtMs, evictedAtMs: wallMs }, updatedAtMs: wallMs };
    this.#store(type, lease, { ...last, action: 'DELETED' }, instance);
  }

  noteDeparture(
    { app, id }: InstanceKey,
    state: RecordState,
    times: { heardAtMs?: number; goneAtMs?: number } = {},
  ): void {
    const nowMs = this.awake.nowMs();
    const { goneAtMs = nowMs, heardAtMs = goneAtMs } = times;
    this.departures.add({ app, id, state, goneAtMs, heardAtMs }, nowMs);
  }

  #store(type: Change['type'], lease: HeldLease, instance: Instance, before: Instance | undefined): void {
    this.catalog.write(lease, instance, this.awake.nowMs());
    this.silence.update(lease, before);
    this.#announce({ type, instance }, before?.status);
  }
}
