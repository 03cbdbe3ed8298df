// Whether a new version does worse than the old ones, over the same time.
//
// Chance alone sends each call to one version or the other. So whatever makes calls fail alike, such as a dependency that
// both share, each failure lands on the new version with no more than the chance of its share, however the failures
// bunch in time. With a share of 5%, five failures out of five on the new version have a chance of one in three million.
//
// Slow calls are compared in the same way. A call counts as slow at an old version if it is in their slowest quarter, or
// tenth, and at the new one only if it takes a good deal longer than that.
import type { VersionSample } from '@rollcall/core/orders';

/** With enough calls any difference in errors is certain. One that matters is this many times the odds. */
const LEAST_RATIO = 1.5;
/** And this much more of all calls. */
const LEAST_EXCESS = 0.005;
const SLOWEST_SHARES = [0.25, 0.1];
/** A process that has few calls takes this much longer to wake for each. */
const NOISE_MS = 2;

export type Tally = Pick<VersionSample, 'tries' | 'failures' | 'latency'>;

interface Finding {
  /** The most that the chance can be of so bad a showing, from a version that is no worse. */
  chance: number;
  /** A sentence. */
  text: string;
}

export const NO_CALLS: Tally = { tries: 0, failures: 0, latency: [] };

export function added(a: Tally, b: Tally, part = 1): Tally {
  const latency = new Map(a.latency);
  for (const [ms, tries] of b.latency) latency.set(ms, (latency.get(ms) ?? 0) + part * tries);
  return { tries: a.tries + part * b.tries, failures: a.failures + part * b.failures, latency: [...latency] };
}

/** The worst that can be said of the new version. `share` is from 0 to 1. */
export function worstOf(fresh: Tally, old: Tally, share: number, maxSlowdown: number): Finding {
  const landing = Math.max(share, fresh.tries / (fresh.tries + old.tries));
  const hasMore = fresh.failures / fresh.tries - old.failures / old.tries >= LEAST_EXCESS;
  const ofErrors = {
    chance: hasMore ? chanceOf(fresh.failures, old.failures, landing, LEAST_RATIO) : 1,
    text: `It failed ${failuresOf(fresh)}, and the old failed ${failuresOf(old)}.`,
  };
  const ofLatency = (timed(fresh) > 0 && timed(old) > 0 ? SLOWEST_SHARES : []).map((slowest) => {
    const oldMs = latencyAt(old, 1 - slowest) ?? 0;
    // Retries and rescues go where the trouble sends them, so they may not add to the weight of the evidence.
    const slow = (fresh.tries * timed(fresh, maxSlowdown * oldMs + NOISE_MS)) / timed(fresh);
    return {
      chance: chanceOf(slow, slowest * old.tries, landing),
      text: `It is slower: ${100 - 100 * slowest}% of its calls took up to ${latencyAt(fresh, 1 - slowest) ?? 0} ms, and those of the old up to ${oldMs} ms.`,
    };
  });
  return ofLatency.reduce((worst, each) => (each.chance < worst.chance ? each : worst), ofErrors);
}

export function failuresOf({ failures, tries }: Tally): string {
  return `${Math.round(failures).toLocaleString('en')} of ${Math.round(tries).toLocaleString('en')} calls`;
}

function latencyAt(tally: Tally, share: number): number | undefined {
  let rank = share * timed(tally);
  return tally.latency.toSorted(([a], [b]) => a - b).find(([, tries]) => (rank -= tries) < 1e-6)?.[0];
}

export function timed({ latency }: Tally, aboveMs = -1): number {
  return latency.reduce((sum, [ms, tries]) => (ms > aboveMs ? sum + tries : sum), 0);
}

/** Chernoff's bound on the tail of the binomial distribution. */
function chanceOf(own: number, others: number, share: number, ratio = 1): number {
  const expected = (ratio * share) / (ratio * share + 1 - share);
  const found = own / (own + others);
  if (!(found > expected)) return 1;
  const ofOthers = others > 0 ? others * Math.log((1 - found) / (1 - expected)) : 0;
  return Math.exp(-own * Math.log(found / expected) - ofOthers);
}
