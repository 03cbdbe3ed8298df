import { isDeepStrictEqual } from 'node:util';
import type { Clock, Instance, InstanceKey } from '@rollcall/core';
import { keyOf, leaseLengthMs, StatusTally } from '@rollcall/core/model';
import { commaItems } from '@rollcall/core/text';
import { NameIndex } from './name-index';

/** `previous` is undefined for an instance that arrives, and `instance` for one that leaves. */
export type CacheListener = (instance: Instance | undefined, previous: Instance | undefined) => void;

interface Entry {
  instance: Instance;
  /** Set while the registry does not list the instance, but may only have forgotten it. */
  keptUntilMs?: number;
}

/** The local copy of the registry. */
export class InstanceCache {
  readonly byApp = new NameIndex(({ app }) => [app]);
  readonly byVip = new NameIndex(({ vipAddress = '' }) => commaItems(vipAddress));
  readonly bySecureVip = new NameIndex(({ secureVipAddress = '' }) => commaItems(secureVipAddress));
  readonly #entries = new Map<string, Entry>();
  readonly #clock: Clock;
  readonly #listener: CacheListener;

  constructor(clock: Clock, listener: CacheListener) {
    this.#clock = clock;
    this.#listener = listener;
  }

  all(): Instance[] {
    return Array.from(this.#entries.values(), ({ instance }) => instance);
  }

  /** The record, if the registry lists it. */
  listed(key: string): Instance | undefined {
    const entry = this.#entries.get(key);
    return entry?.keptUntilMs === undefined ? entry?.instance : undefined;
  }

  /** Of the instances that the registry lists. */
  hashCode(): string {
    const listed = [...this.#entries.values()].filter(({ keptUntilMs }) => keptUntilMs === undefined);
    return StatusTally.of(listed.map(({ instance }) => instance)).hashCode;
  }

  /** Takes one record from a delta or a change event. */
  apply(instance: Instance): void {
    if (instance.action === 'DELETED') this.remove(instance);
    else this.#set(keyOf(instance), instance);
  }

  remove(instance: InstanceKey): void {
    this.#set(keyOf(instance), undefined);
  }

  /** Takes a full list. A known instance that it lacks stays for one lease duration if `mayBeForgotten` says so. */
  replace(instances: readonly Instance[], mayBeForgotten: (missing: Instance) => boolean): void {
    const missing = new Map(this.#entries);
    // Additions come first, so that no listener finds a service empty on the way.
    for (const instance of instances) {
      missing.delete(keyOf(instance));
      this.#set(keyOf(instance), instance);
    }
    for (const [key, entry] of missing) {
      if (entry.keptUntilMs !== undefined) continue;
      const { instance } = entry;
      if (mayBeForgotten(instance)) entry.keptUntilMs = this.#clock.monotonicMs() + leaseLengthMs(instance.lease);
      else this.#set(key, undefined);
    }
  }

  /** Drops the kept instances whose time is up, and says how long until the next, if any is left. */
  dropOverdue(): number | undefined {
    const nowMs = this.#clock.monotonicMs();
    let nextMs = Infinity;
    for (const [key, { keptUntilMs = Infinity }] of this.#entries) {
      if (keptUntilMs <= nowMs) this.#set(key, undefined);
      else nextMs = Math.min(nextMs, keptUntilMs - nowMs);
    }
    return nextMs === Infinity ? undefined : nextMs;
  }

  #set(key: string, instance: Instance | undefined): void {
    const previous = this.#entries.get(key)?.instance;
    if (instance && previous && isSameRecord(instance, previous)) {
      this.#entries.set(key, { instance: previous });
      return;
    }
    if (instance) this.#entries.set(key, { instance });
    else if (!this.#entries.delete(key)) return;
    for (const index of [this.byApp, this.byVip, this.bySecureVip]) index.move(previous, instance);
    this.#listener(instance, previous);
  }
}

/** Every poll repeats recent changes, with only the renewal time moved on. */
function isSameRecord(a: Instance, b: Instance): boolean {
  if (a.updatedAtMs !== b.updatedAtMs) return false;
  return isDeepStrictEqual({ ...a, lease: { ...a.lease, renewedAtMs: b.lease.renewedAtMs } }, b);
}
