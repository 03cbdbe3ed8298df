import { type Change, type Clock, type Instance, type InstanceKey, RollcallError, type Status } from '@rollcall/core';
import { SHARE_KEY } from '@rollcall/core/model';
import { RollingWindow } from '@rollcall/core/time';
import { AwakeClock } from './awake-clock';
import { Catalog } from './catalog';
import { Departures } from './departures';
import type { HeldLease } from './held-lease';
import { departureRetentionMs, type ResolvedOptions } from './options';
import { OrderEffects } from './orders/effects';
import { OrderBook, type OrderChange } from './orders/order-book';
import { latestStamp, type LiveState, type RecordState, visibleRecord } from './record/record-state';
import { type Stamp, stampAfter } from './record/stamp';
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
  readonly orders: OrderBook;
  readonly clock: Clock;
  readonly #effects: OrderEffects;
  readonly #options: ResolvedOptions;
  readonly #announce: Announce;
  #stampCount = 0;

  constructor(options: ResolvedOptions, announce: Announce, onOrder: (change: OrderChange) => void) {
    this.catalog = new Catalog(options);
    this.departures = new Departures(departureRetentionMs(options), Math.max(options.maxInstances, 10_000));
    this.awake = new AwakeClock(options.clock);
    this.#options = options;
    this.#announce = announce;
    this.clock = options.clock;
    this.orders = new OrderBook(options.clock, (change) => {
      onOrder(change);
      const { app } = change.entry;
      for (const each of app === undefined ? [...this.catalog.leasesByApp().keys()] : [app]) this.#applyOrders(each);
    });
    this.#effects = new OrderEffects(this.orders);
  }

  /** `mark` ends its stamp, and `sentAtMs` dates it. */
  momentAfter(last: RecordState | Stamp, { mark = '', sentAtMs }: { mark?: string; sentAtMs?: number } = {}): Moment {
    const wallMs = this.#options.clock.wallMs();
    // A merge can bring back an earlier stamp, so the time alone could be given out twice.
    const origin = `${this.#options.nodeId}-${(this.#stampCount++).toString(36)}${mark}`;
    return {
      wallMs,
      stamp: stampAfter(typeof last === 'string' ? last : latestStamp(last), sentAtMs ?? wallMs, origin),
    };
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
    const { app, id } = state.instance;
    const before = this.catalog.lease(app, id)?.instance;
    if (!before) this.departures.delete(state.instance);
    lease.state = state;
    this.#effects.noteChange(app);
    this.#store({ type, instance: this.#shown(lease) }, lease, before);
  }

  /** One instance that comes or goes can change the weights of all the others, so that is done a few times a second. */
  settleWeights(): void {
    for (const app of this.#effects.staleApps()) this.#applyOrders(app);
  }

  remove(type: 'cancelled' | 'evicted', lease: HeldLease, state: RecordState): void {
    const { instance, heardAtMs, heardAtWallMs: renewedAtMs } = lease;
    const wallMs = this.#options.clock.wallMs();
    if (!lease.mirror) this.noteDeparture(instance, state, { heardAtMs });
    const last = { ...instance, lease: { ...instance.lease, renewedAtMs, evictedAtMs: wallMs }, updatedAtMs: wallMs };
    this.#effects.noteChange(instance.app);
    this.#store({ type, instance: { ...last, action: 'DELETED' } }, lease, instance);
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

  #applyOrders(app: string): void {
    const leases = [...(this.catalog.leasesByApp().get(app)?.values() ?? [])];
    this.#effects.reweigh(
      app,
      leases.map(({ state }) => visibleRecord(state)),
    );
    for (const lease of leases) {
      const [before, instance] = [lease.instance, this.#shown(lease)];
      // A listener may have removed it meanwhile.
      if (before.action === 'DELETED') continue;
      if (before.status !== instance.status || before.overriddenStatus !== instance.overriddenStatus)
        this.#store({ type: 'statusChanged', instance }, lease, before);
      else if (['weight', SHARE_KEY].some((key) => before.metadata[key] !== instance.metadata[key]))
        this.#store({ type: 'registered', instance, isReweighed: true }, lease, before);
    }
  }

  #shown({ state, heardAtWallMs: renewedAtMs }: HeldLease): Instance {
    const shown = this.#effects.shown(visibleRecord(state));
    return shown.lease.renewedAtMs === renewedAtMs ? shown : { ...shown, lease: { ...shown.lease, renewedAtMs } };
  }

  #store(change: Change, lease: HeldLease, before: Instance | undefined): void {
    this.catalog.write(lease, change.instance, this.awake.nowMs());
    if (!lease.mirror) this.silence.update(lease, before);
    this.#announce(change, before?.status);
  }
}
