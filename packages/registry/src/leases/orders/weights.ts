// Turns the shares of an app's versions into a whole number for each instance, as that is all that Spring's balancer and
// DNS can carry.
//
// The numbers are the smallest that come within a hundredth of each share, because Spring deals one call to every instance
// that has weight left, round after round: with 9,500 and 500 a canary would get half of the first thousand calls. For
// example, 5% for one instance beside three others gives 1 and 6, then 2 and 13, and at last 3 and 19.
import type { Instance, Metadata } from '@rollcall/core';
import { grouped } from '@rollcall/core/collections';
import { SHARE_KEY, versionOf, weightOf } from '@rollcall/core/model';
import type { Share } from '@rollcall/core/orders';

/** The weight that the instance registered, if any. */
const OWN_WEIGHT_KEY = 'rollcall.own-weight';
const TOLERANCE = 0.01;
/** With this for the lightest instance, rounding is always within the tolerance. */
const MOST_FOR_LIGHTEST = 50;
/** Spring makes a list as long as the sum of the weights. */
const MAX_TOTAL = 100_000;
/** Spring takes a weight of 0 for 1, so where one stands by, the others add up to about this. */
const TOTAL_BESIDE_STANDBY = { even: 10_000, uneven: 1_000 };

interface VersionWeight {
  percent: number;
  /** For an instance whose own weight is 1. */
  unit: number;
  /** A split has named it though all its instances weigh 0, so they are weighed alike. */
  isLevelled: boolean;
}

/** A version that is not in it stands by. */
export type Weighing = ReadonlyMap<string, VersionWeight>;

/** `up` are the instances that can be called, with their own weights. */
export function weigh(up: readonly Instance[], split: readonly Share[], release: Share | undefined): Weighing {
  const named = new Set(
    [...split, ...(release ? [release] : [])].flatMap(({ version, percent }) => (percent > 0 ? version : [])),
  );
  const versions = [...grouped(up, versionOf)].flatMap(([version, instances]) => {
    const stated = instances.map((instance) => weightOf(instance)).filter((weight) => weight > 0);
    const isLevelled = stated.length === 0 && named.has(version);
    const own = isLevelled ? instances.map(() => 1) : stated;
    return own.length > 0 ? { version, own, total: sum(own), isLevelled } : [];
  });
  const shares = sharesOf(new Map(versions.map(({ version, total }) => [version, total])), split, release);
  const taking = versions.flatMap((each) => {
    const share = shares.get(each.version) ?? 0;
    return share > 0 ? { ...each, share } : [];
  });
  const scale = scaleOf(taking, taking.length < versions.length);
  return new Map(
    taking.map(({ version, share, total, isLevelled }) => [
      version,
      { percent: 100 * share, unit: (scale * share) / total, isLevelled },
    ]),
  );
}

/** The metadata that callers are shown. An instance whose own weight is 0 takes no part. */
export function weighted(instance: Instance, weighing: Weighing): Metadata {
  const { percent = 0, unit = 0, isLevelled = false } = weighing.get(versionOf(instance)) ?? {};
  const own = isLevelled ? 1 : weightOf(instance);
  const { metadata } = instance;
  if (own === 0) return metadata;
  return {
    ...metadata,
    ...(metadata.weight !== undefined && { [OWN_WEIGHT_KEY]: metadata.weight }),
    weight: String(unit > 0 ? whole(own * unit) : 0),
    [SHARE_KEY]: String(Number(percent.toPrecision(4))),
  };
}

/** For a record that was read from a registry and has come back, as from a Java peer. */
export function withOwnWeight(instance: Instance): Instance {
  if (instance.metadata[SHARE_KEY] === undefined) return instance;
  const own = instance.metadata[OWN_WEIGHT_KEY];
  const rest = Object.entries(instance.metadata).filter(
    ([key]) => ![SHARE_KEY, OWN_WEIGHT_KEY, 'weight'].includes(key),
  );
  return { ...instance, metadata: { ...Object.fromEntries(rest), ...(own !== undefined && { weight: own }) } };
}

/** From 0 to 1, among the versions that are there. Those that are missing leave their shares to the others. */
function sharesOf(
  sizes: ReadonlyMap<string, number>,
  split: readonly Share[],
  release: Share | undefined,
): Map<string, number> {
  if (release && sizes.has(release.version) && sizes.size > 1) {
    const others = sharesOf(new Map([...sizes].filter(([version]) => version !== release.version)), split, undefined);
    const share = release.percent / 100;
    return new Map([...others].map(([version, part]): [string, number] => [version, part * (1 - share)])).set(
      release.version,
      share,
    );
  }
  const named = new Map(split.map(({ version, percent }) => [version, percent]));
  const left = Math.max(0, Math.round(1e6 * (100 - sum([...named.values()]))) / 1e6);
  const unnamedSize = sum([...sizes].map(([version, size]) => (named.has(version) ? 0 : size)));
  const wanted = [...sizes].map(([version, size]): [string, number] => [
    version,
    named.get(version) ?? (left * size) / unnamedSize,
  ]);
  const parts = wanted.some(([, part]) => part > 0) ? wanted : [...sizes];
  const total = sum(parts.map(([, part]) => part));
  return new Map(parts.map(([version, part]) => [version, part / total]));
}

/** What the weights are to add up to. */
function scaleOf(versions: readonly { own: number[]; total: number; share: number }[], hasStandby: boolean): number {
  const parts = versions.flatMap(({ own, total, share }) =>
    [...new Set(own)].map((weight) => (share * weight) / total),
  );
  const lightest = parts.reduce((least, part) => Math.min(least, part), 1);
  const isEven = parts.every((part) => part < lightest * (1 + TOLERANCE));
  const leastTotal = hasStandby ? TOTAL_BESIDE_STANDBY[isEven ? 'even' : 'uneven'] : 0;
  const first = Math.max(1, Math.ceil(leastTotal * lightest));
  for (let units = first; units < MOST_FOR_LIGHTEST; units++) {
    const scale = units / lightest;
    if (parts.every((part) => Math.abs(whole(part * scale) / (part * scale) - 1) <= TOLERANCE))
      return Math.min(MAX_TOTAL, scale);
  }
  return Math.min(MAX_TOTAL, Math.max(first, MOST_FOR_LIGHTEST) / lightest);
}

function whole(weight: number): number {
  return Math.max(1, Math.round(weight));
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
