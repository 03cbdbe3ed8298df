import type { Application, Applications, Instance, Status } from '@rollcall/core';
import { StatusTally } from '@rollcall/core/model';
import { AppTable } from './app-table';
import { DeltaWindow } from './delta-window';
import { currentRecord, type HeldLease } from './held-lease';
import type { ResolvedOptions } from './options';
import { type VipField, VipIndex, withVip } from './vip-index';

/** Heartbeats do not rebuild lists, so the renewal times in them may be this old. */
const RENEWAL_TIME_REFRESH_MS = 30_000;

/** The registry's reads. App names may be in any case. A list is the same object for as long as it is unchanged. */
export interface RegistryReads {
  instance(app: string, id: string): Instance | undefined;
  /** The first instance with this id in any app. */
  instanceById(id: string): Instance | undefined;
  application(name: string): Application | undefined;
  applications(): Applications;
  /** @internal The same with renewal times of any age, as bringing those up to date copies every record. */
  standing(): readonly Application[];
  /** Recent changes, with the hash code of the whole registry. */
  delta(): Applications;
  /** Instances in any status. The VIP is case-sensitive, as in Eureka. */
  byVip(vip: string, field?: VipField): Applications;
  /** The apps that a caller could reach by this name, as an app name or a VIP in any case. */
  appsKnownAs(name: string): string[];
  count(status?: Status): number;
}

/** Holds the leases, and keeps every view of them in step. */
export class Catalog implements RegistryReads {
  readonly #leases = new AppTable<HeldLease>(currentRecord);
  readonly #tally = new StatusTally();
  readonly #vips = new VipIndex();
  readonly #window: DeltaWindow;
  #full: Applications | undefined;
  #delta: Applications | undefined;
  #refreshedAtMs = 0;
  #isRefreshDue = false;
  #mirroredCount = 0;

  constructor({ deltaRetentionMs, maxInstances }: ResolvedOptions) {
    // Room for every instance to be replaced once within the window.
    this.#window = new DeltaWindow(deltaRetentionMs, Math.max(2 * maxInstances, 10_000));
  }

  /** Those that have registered, and are not mirrored. */
  get registeredCount(): number {
    return this.#leases.size - this.#mirroredCount;
  }

  lease(app: string, id: string): HeldLease | undefined {
    return this.#leases.get(app.toUpperCase(), id);
  }

  leasesByApp(): ReadonlyMap<string, ReadonlyMap<string, HeldLease>> {
    return this.#leases.entriesByApp();
  }

  /** Gives a lease, new or not, its next record. A `DELETED` record ends it. */
  write(lease: HeldLease, record: Instance, nowMs: number): void {
    const before = this.#leases.get(record.app, record.id)?.instance;
    const after = record.action === 'DELETED' ? undefined : record;
    lease.instance = record;
    if (after) this.#leases.set(record.app, record.id, lease);
    else this.#leases.delete(record.app, record.id);
    if (lease.mirror) this.#mirroredCount += Number(after !== undefined) - Number(before !== undefined);
    this.#tally.move(before?.status, after?.status);
    this.#vips.move(before, after);
    this.#window.record(record, nowMs);
  }

  age(nowMs: number): void {
    this.#window.trim(nowMs);
    if (nowMs - this.#refreshedAtMs < RENEWAL_TIME_REFRESH_MS) return;
    this.#refreshedAtMs = nowMs;
    this.#isRefreshDue = true;
  }

  instance(app: string, id: string): Instance | undefined {
    const lease = this.lease(app, id);
    return lease && currentRecord(lease);
  }

  instanceById(id: string): Instance | undefined {
    for (const leases of this.#leases.entriesByApp().values()) {
      const lease = leases.get(id);
      if (lease) return currentRecord(lease);
    }
    return undefined;
  }

  application(name: string): Application | undefined {
    return this.#refreshed().application(name.toUpperCase());
  }

  applications(): Applications {
    return (this.#full = this.#document(this.#full, 1, this.#refreshed().applications()));
  }

  standing(): readonly Application[] {
    return this.#leases.applications();
  }

  delta(): Applications {
    return (this.#delta = this.#document(this.#delta, this.#window.version, this.#window.applications()));
  }

  byVip(vip: string, field: VipField = 'vipAddress'): Applications {
    return withVip(
      this.#vips.appsOf(vip).flatMap((name) => this.application(name) ?? []),
      vip,
      field,
    );
  }

  appsKnownAs(name: string): string[] {
    const app = name.toUpperCase();
    return [...new Set([...(this.#leases.has(app) ? [app] : []), ...this.#vips.appsOf(name)])];
  }

  count(status?: Status): number {
    return status ? this.#tally.count(status) : this.#leases.size;
  }

  #refreshed(): AppTable<HeldLease> {
    if (this.#isRefreshDue) this.#leases.forgetViews();
    this.#isRefreshDue = false;
    return this.#leases;
  }

  #document(last: Applications | undefined, version: number, applications: readonly Application[]): Applications {
    return last?.applications === applications ? last : { version, hashCode: this.#tally.hashCode, applications };
  }
}
