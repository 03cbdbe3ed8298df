import { type IRule, type Server, zoneKey, type ZoneStats } from '@rollcall/call';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { drawWeighted, perList } from './helpers';
import { AVAILABILITY_OPTIONS, availabilityFiltering } from './simple-rules';

const ZONES = 'ZoneAwareNIWSDiscoveryLoadBalancer.<client>';

export const ZONE_AVOIDANCE_OPTIONS = {
  /** The busiest zone is avoided once it has this many active requests for each server. */
  triggeringLoad: option.number({ default: 0.2, key: `${ZONES}.triggeringLoadPerServerThreshold` }),
  /** A zone is avoided once this share of its servers is unavailable. */
  blackoutShare: option.number({ default: 0.99999, key: `${ZONES}.avoidZoneWithBlackoutPercetage` }),
  ...AVAILABILITY_OPTIONS,
};

export interface ZoneAvoidanceOptions extends OptionsOf<typeof ZONE_AVOIDANCE_OPTIONS> {}

interface Zone {
  name: string;
  servers: Server[];
  rule: IRule;
}

/** Round robin that steers clear of a zone that is out, and of the busiest. A server with no zone is never avoided. */
export function zoneAvoidance(options: ZoneAvoidanceOptions = {}): IRule {
  const { triggeringLoad, blackoutShare, ...availability } = resolveOptions(
    'zoneAvoidance',
    ZONE_AVOIDANCE_OPTIONS,
    options,
  );
  const overall = availabilityFiltering(availability);
  const isAvailable = ({ unavailableCount, serverCount }: ZoneStats): boolean =>
    unavailableCount / serverCount < blackoutShare;
  const isAtEase = (zone: ZoneStats): boolean => isAvailable(zone) && zone.load < triggeringLoad;
  const zonesOf = perList((servers, { random }) => {
    const zones = new Map<string, Zone>();
    // Each zone's turns start anywhere, or a list that lives for one retry would always give its first server.
    const start = Math.floor(random() * servers.length);
    for (const server of [...servers.slice(start), ...servers.slice(0, start)]) {
      const name = zoneKey(server);
      const zone = zones.get(name) ?? { name, servers: [], rule: availabilityFiltering(availability) };
      zones.set(name, zone);
      zone.servers.push(server);
    }
    return [...zones.values()];
  });

  return {
    choose(servers, context) {
      const { stats, random } = context;
      // Sorting a long list into zones after each change is wasted while there is none to avoid.
      if (stats.zoneNames?.length === 1 || stats.zoneNames?.every((name) => isAtEase(stats.zone(name))))
        return overall.choose(servers, context);
      const zones = zonesOf(servers, context);
      if (zones.length === 1) return overall.choose(servers, context);
      const sizeOf = (zone: Zone): number => zone.servers.length;

      const named = zones.filter(({ name }) => name !== '').map((zone) => ({ zone, ...stats.zone(zone.name) }));
      const available = named.filter(isAvailable);
      const highest = Math.max(...available.map(({ load }) => load));
      // Ribbon would drop the busiest even when it is the only one left.
      const busiest =
        available.length > 1 && highest >= triggeringLoad ? available.filter(({ load }) => highest - load < 1e-6) : [];
      if (available.length === named.length && busiest.length === 0) return overall.choose(servers, context);

      const avoided = drawWeighted(
        busiest.map(({ zone }) => zone),
        sizeOf,
        random,
      );
      const usable = zones.filter(
        (zone) => zone !== avoided && (zone.name === '' || available.some((each) => each.zone === zone)),
      );
      const zone = drawWeighted(usable, sizeOf, random);
      return zone ? zone.rule.choose(zone.servers, context) : overall.choose(servers, context);
    },
  };
}
