import { type Instance, zoneOf } from '@rollcall/core';
import type { ResolvedOptions } from '../options';
import type { NameIndex } from './name-index';

export interface LookupOptions {
  /** True to get instances in every status. Default: `UP` only. */
  anyStatus?: boolean;
  /** One of `remoteRegions`. Default: the local region. */
  region?: string;
}

export function lookUp(
  index: NameIndex,
  name: string,
  { anyStatus = false, region }: LookupOptions,
  remoteRegions: ResolvedOptions['remoteRegions'],
): readonly Instance[] {
  const keep = (instance: Instance): boolean =>
    (anyStatus || instance.status === 'UP') && remoteRegionOf(instance, remoteRegions) === region;
  if (region !== undefined && !Object.hasOwn(remoteRegions ?? {}, region)) return [];
  return index.find(name, (anyStatus ? 'any' : 'up') + (region ?? ''), keep);
}

/** Eureka's documents do not name an instance's region, so it follows from the zone, as in Eureka's own client. */
function remoteRegionOf(instance: Instance, remoteRegions: ResolvedOptions['remoteRegions'] = {}): string | undefined {
  const zone = zoneOf(instance);
  if (zone === undefined) return undefined;
  const regions = Object.entries(remoteRegions);
  // On AWS a zone is its region's name and one letter.
  return regions.find(([region, zones]) => zones.includes(zone) || zone.slice(0, -1) === region)?.[0];
}
