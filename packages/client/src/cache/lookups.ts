import { type Instance, zoneOf } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';
import type { ResolvedOptions } from '../options';
import type { NameIndex } from './name-index';

export const LOOKUP_OPTIONS = {
  /** True to get instances in every status. Default: `UP` only. */
  anyStatus: option.flag(),
  /** One of `remoteRegions`. Default: the local region. */
  region: option.text(),
};

export interface LookupOptions extends OptionsOf<typeof LOOKUP_OPTIONS> {}

export function lookUp(
  index: NameIndex,
  name: string,
  { anyStatus, region }: LookupOptions,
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

export const VIP_LOOKUP_OPTIONS = {
  /** True to go by the secure VIP. */
  secure: option.flag({ default: false }),
  ...LOOKUP_OPTIONS,
};

export interface VipLookupOptions extends OptionsOf<typeof VIP_LOOKUP_OPTIONS> {}
