import { identityOf, RIBBON, type Server, type ServerListFilter, zoneKey } from '@rollcall/call';
import type { Metadata } from '@rollcall/core';
import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';

/** Only the servers that have all of these values. */
export function metadataFilter(wanted: Metadata): ServerListFilter {
  const pairs = Object.entries(wanted);
  return {
    filter: (servers) => servers.filter(({ metadata }) => pairs.every(([key, value]) => metadata[key] === value)),
  };
}

function inZone(servers: readonly Server[], zone: string): Server[] {
  return servers.filter((server) => zoneKey(server) === zone.toLowerCase());
}

/** The caller's own zone, if it has any server. */
export function zonePreference(zone: string): ServerListFilter {
  return {
    isPreference: true,
    filter(servers) {
      const local = inZone(servers, zone);
      return local.length > 0 ? local : servers;
    },
  };
}

export const ZONE_AFFINITY_OPTIONS = {
  /** Never leave the caller's zone, even if it is empty. */
  exclusive: option.flag({ default: false, key: `${RIBBON}.EnableZoneExclusivity` }),
  /** The zone is left once this share of its servers is unavailable. */
  maxUnavailableShare: option.number({ default: 0.8, key: `${RIBBON}.zoneAffinity.maxBlackOutServesrPercentage` }),
  /** The zone is left once it has this many active requests for each server. */
  maxLoad: option.number({ default: 0.6, key: `${RIBBON}.zoneAffinity.maxLoadPerServer` }),
  /** The zone is left when fewer of its servers are available. */
  minAvailable: option.integer({ default: 2, key: `${RIBBON}.zoneAffinity.minAvailableServers` }),
};

export interface ZoneAffinityOptions extends OptionsOf<typeof ZONE_AFFINITY_OPTIONS> {}

/** The caller's own zone, while it is healthy enough to take the traffic. */
export function zoneAffinity(zone: string, options: ZoneAffinityOptions = {}): ServerListFilter {
  const resolved = resolveOptions('zoneAffinity', ZONE_AFFINITY_OPTIONS, options);
  const { exclusive, maxUnavailableShare, maxLoad, minAvailable } = resolved;
  return {
    isPreference: !exclusive,
    filter(servers, { stats }) {
      const { serverCount, unavailableCount, load } = stats.zone(zone);
      const isFit =
        unavailableCount / serverCount < maxUnavailableShare &&
        load < maxLoad &&
        serverCount - unavailableCount >= minAvailable;
      return exclusive || isFit ? inZone(servers, zone) : servers;
    },
  };
}

export const SUBSET_OPTIONS = {
  /** How many servers the subset has. */
  size: option.integer({ default: 20, min: 1, key: `${RIBBON}.ServerListSubsetFilter.size` }),
  /** The share that is replaced at each refresh, worst first. */
  turnover: option.number({ default: 0.1, max: 1, key: `${RIBBON}.ServerListSubsetFilter.forceEliminatePercent` }),
  /** A member with more connection failures in a row is replaced. */
  maxFailures: option.integer({
    default: 0,
    max: Infinity,
    key: `${RIBBON}.ServerListSubsetFilter.eliminationFailureThresold`,
  }),
  /** A member with more active requests is replaced. */
  maxActiveRequests: option.integer({
    default: Infinity,
    max: Infinity,
    key: `${RIBBON}.ServerListSubsetFilter.eliminationConnectionThresold`,
  }),
};

export interface SubsetOptions extends OptionsOf<typeof SUBSET_OPTIONS> {}

/** A stable handful of a large fleet, so that connections are reused. */
export function subset(options: SubsetOptions = {}): ServerListFilter {
  const { size, turnover, maxFailures, maxActiveRequests } = resolveOptions('subset', SUBSET_OPTIONS, options);
  let members = new Set<string>();
  return {
    isPreference: true,
    filter(servers, { stats, random }) {
      const failures = (server: Server): number => stats.of(server).successiveConnectionFailures;
      const active = (server: Server): number => stats.of(server).activeRequests;
      const shuffled = servers
        .map((server) => ({ server, lot: random() }))
        .sort((a, b) => a.lot - b.lot)
        .map(({ server }) => server);
      const bestFirst = shuffled
        .filter((server) => members.has(identityOf(server)))
        .sort((a, b) => failures(a) - failures(b) || active(a) - active(b));
      const staying = bestFirst
        .filter((server) => failures(server) <= maxFailures && active(server) <= maxActiveRequests)
        .slice(0, Math.max(0, members.size - Math.floor(size * turnover)));
      const outsiders = shuffled.filter((server) => !members.has(identityOf(server)));
      // Those just replaced come back only if there are too few others.
      const chosen = new Set([...new Set([...staying, ...outsiders, ...bestFirst])].slice(0, size));
      members = new Set(Array.from(chosen, identityOf));
      return servers.filter((server) => chosen.has(server));
    },
  };
}
