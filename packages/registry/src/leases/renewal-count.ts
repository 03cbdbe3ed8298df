import { type HeldLease, isExpired, isSilent, patienceMs } from './held-lease';

/** One that registers this soon after another that never renewed is starting beside it, not in its place. */
const START_TOGETHER_MS = 1_000;

/** How much of the fleet is renewing. Instances that have been replaced are left out of every figure but `expired`. */
export interface RenewalCount {
  silentInstances: number;
  /** Those heard since the first of the silent ones fell due. The others have not yet had to show themselves. */
  provenInstances: number;
  /** The sum of each lease's own rate. */
  expectedRenewalsPerMinute: number;
  silentRenewalsPerMinute: number;
  expired: HeldLease[];
}

export function countRenewals(leasesByApp: Iterable<ReadonlyMap<string, HeldLease>>, nowMs: number): RenewalCount {
  const apps = [...leasesByApp];
  let firstMissedAtMs = Infinity;
  const counted: RenewalCount = {
    silentInstances: 0,
    provenInstances: 0,
    expectedRenewalsPerMinute: 0,
    silentRenewalsPerMinute: 0,
    expired: [],
  };
  const count = (lease: HeldLease): number => {
    const perMinute = 60 / lease.instance.lease.renewalIntervalSecs;
    counted.expectedRenewalsPerMinute += perMinute;
    return perMinute;
  };

  for (const leases of apps) {
    const silent: HeldLease[] = [];
    for (const lease of leases.values()) {
      if (isSilent(lease, nowMs)) silent.push(lease);
      else count(lease);
      if (isExpired(lease, nowMs)) counted.expired.push(lease);
    }
    for (const lease of silent.length > 0 ? withoutReplaced(silent, leases) : silent) {
      counted.silentInstances++;
      counted.silentRenewalsPerMinute += count(lease);
      firstMissedAtMs = Math.min(firstMissedAtMs, lease.heardAtMs + patienceMs(lease));
    }
  }
  if (counted.silentInstances === 0) return counted;

  for (const leases of apps) {
    for (const lease of leases.values()) {
      if (lease.heardAtMs >= firstMissedAtMs && !isSilent(lease, nowMs)) counted.provenInstances++;
    }
  }
  return counted;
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
