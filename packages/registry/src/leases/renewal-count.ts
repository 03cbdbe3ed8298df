import { grouped } from '@rollcall/core/collections';
import { type HeldLease, isExpired, isSilent, patienceMs } from './held-lease';
import type { LeaseStore } from './lease-store';

/** One that registers this soon after another that never renewed is starting beside it, not in its place. */
const START_TOGETHER_MS = 1_000;

/** How much of the fleet is renewing. Instances that have been replaced are left out of every figure but `expired`. */
export interface RenewalCount {
  silent: HeldLease[];
  /**
   * Whether the number heard since the first of the silent ones fell due ever passes the test, as they are counted. The
   * others have not yet had to show themselves.
   */
  hasProven(isEnough: (count: number) => boolean): boolean;
  /** The sum of each lease's own rate. */
  expectedRenewalsPerMinute: number;
  silentRenewalsPerMinute: number;
  expired: HeldLease[];
}

export function countRenewals({ catalog, silence }: LeaseStore, nowMs: number): RenewalCount {
  const leasesByApp = catalog.leasesByApp();
  const all = silence.silentAt(nowMs);
  const silentByApp = grouped(all, ({ instance }) => instance.app);
  const silent = [...silentByApp].flatMap(([app, own]) => withoutReplaced(own, leasesByApp.get(app) ?? new Map()));
  const firstMissedAtMs = silent.reduce((atMs, lease) => Math.min(atMs, lease.heardAtMs + patienceMs(lease)), Infinity);
  const silentRenewalsPerMinute = rateOf(silent);
  return {
    silent,
    expectedRenewalsPerMinute: Math.max(0, silence.renewalsPerMinute - (rateOf(all) - silentRenewalsPerMinute)),
    silentRenewalsPerMinute,
    expired: all.filter((lease) => isExpired(lease, nowMs)),
    hasProven(isEnough) {
      let count = 0;
      for (const leases of leasesByApp.values()) {
        for (const lease of leases.values())
          if (!lease.mirror && lease.heardAtMs >= firstMissedAtMs && !isSilent(lease, nowMs) && isEnough(++count))
            return true;
      }
      return false;
    },
  };
}

function rateOf(leases: readonly HeldLease[]): number {
  return leases.reduce((sum, { instance }) => sum + 60 / instance.lease.renewalIntervalSecs, 0);
}

/**
 * A killed instance often comes back under a new id. Each newcomer to an app accounts for one instance that was last
 * heard before it arrived, so a crash loop does not look like a network fault.
 */
function withoutReplaced(silent: HeldLease[], leases: ReadonlyMap<string, HeldLease>): HeldLease[] {
  const arrivalsMs = Array.from(leases.values(), (lease) => lease.sinceMs).sort((a, b) => a - b);
  return silent
    .sort((a, b) => replaceableFromMs(b) - replaceableFromMs(a))
    .filter((lease) => {
      const isReplaced = (arrivalsMs.at(-1) ?? -Infinity) >= replaceableFromMs(lease);
      if (isReplaced) arrivalsMs.pop();
      return !isReplaced;
    });
}

function replaceableFromMs({ sinceMs, heardAtMs }: HeldLease): number {
  return Math.max(heardAtMs, sinceMs + START_TOGETHER_MS);
}
