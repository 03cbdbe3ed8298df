import type { Metadata, Random } from '@rollcall/core';
import { requireRange } from '@rollcall/core/internal';
import { type BalancerStats, identityOf, zoneKey } from './health/balancer-stats';
import type { Server } from './server';

export interface FilterContext {
  readonly stats: BalancerStats;
  readonly random: Random;
  readonly nowMs: number;
}

/** Narrows the list when it changes, and every 30 s. A filter may keep state, so give each balancer its own. */
export interface ServerListFilter {
  filter(servers: readonly Server[], context: FilterContext): readonly Server[];
  /** What a preference leaves out is still used when nothing that it kept will do. Preferences run last. */
  readonly isPreference?: boolean;
}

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

export interface ZoneAffinityOptions {
  /** Never leave the zone, even if it is empty. Default false. */
  exclusive?: boolean;
  /** Default 0.8. */
  maxUnavailableShare?: number;
  /** Active requests for each server. Default 0.6. */
  maxLoad?: number;
  /** Default 2. */
  minAvailable?: number;
}

/** The caller's own zone, while it is healthy enough to take the traffic. */
export function zoneAffinity(zone: string, options: ZoneAffinityOptions = {}): ServerListFilter {
  const { exclusive = false, maxUnavailableShare = 0.8, maxLoad = 0.6, minAvailable = 2 } = options;
  requireRange({ maxUnavailableShare, maxLoad, minAvailable }, 0);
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

export interface SubsetOptions {
  /** Default 20. */
  size?: number;
  /** The share that is replaced at each refresh, worst first. Default 0.1. */
  turnover?: number;
  /** A member with more connection failures in a row is replaced. Default 0. */
  maxFailures?: number;
  /** A member with more active requests is replaced. Default: no limit. */
  maxActiveRequests?: number;
}

/** A stable handful of a large fleet, so that connections are reused. */
export function subset({
  size = 20,
  turnover = 0.1,
  maxFailures = 0,
  maxActiveRequests = Infinity,
}: SubsetOptions = {}): ServerListFilter {
  requireRange({ size }, 1);
  requireRange({ turnover }, 0, 1);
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
