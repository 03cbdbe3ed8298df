import type { Server } from '../server';
import { ServerRecord, type ServerStats } from './server-stats';

/** Stands in until the first reply. */
const ASSUMED_LATENCY_MS = 30;

export interface ZoneStats {
  readonly serverCount: number;
  /** Set aside or dead. */
  readonly unavailableCount: number;
  /** Active requests for each available server; Infinity if there is none. */
  readonly load: number;
}

/** What rules and filters may consult. It lasts through every refresh of the list that still has the server. */
export interface BalancerStats {
  of(server: Server): ServerStats;
  /** Zone names are case-insensitive. */
  zone(name: string): ZoneStats;
  /** A moving average of all good replies. */
  readonly typicalLatencyMs: number;
}

interface Zone {
  activeRequests: number;
  serverCount: number;
  unavailable: ServerRecord[];
}

export function zoneKey(server: Server): string {
  return server.zone?.toLowerCase() ?? '';
}

function newZone(): Zone {
  return { activeRequests: 0, serverCount: 0, unavailable: [] };
}

export class StatsTable implements BalancerStats {
  #records = new Map<Server, ServerRecord>();
  #zones = new Map<string, Zone>();
  #typicalLatencyMs: number | undefined;

  get typicalLatencyMs(): number {
    return this.#typicalLatencyMs ?? ASSUMED_LATENCY_MS;
  }

  /** A server that is not in the list gets a record that nothing keeps. */
  of(server: Server): ServerRecord {
    return this.#records.get(server) ?? new ServerRecord(server.id, -Infinity, newZone());
  }

  zone(name: string): ZoneStats {
    const { activeRequests, serverCount, unavailable } = this.#zones.get(name.toLowerCase()) ?? newZone();
    const active = unavailable.reduce((rest, record) => rest - record.activeRequests, activeRequests);
    const available = serverCount - unavailable.length;
    return { serverCount, unavailableCount: unavailable.length, load: available > 0 ? active / available : Infinity };
  }

  observeGoodReply(elapsedMs: number): void {
    const typicalMs = this.#typicalLatencyMs ?? elapsedMs;
    this.#typicalLatencyMs = typicalMs + 0.05 * (elapsedMs - typicalMs);
  }

  /** Carries each record over to the new list's object for the same server. */
  setServers(servers: readonly Server[], nowMs: number): void {
    const earlier = new Map(Array.from(this.#records, ([server, record]) => [identityOf(server), record]));
    const joinedAtMs = earlier.size > 0 ? nowMs : -Infinity;
    const zones = new Map<string, Zone>();
    this.#records = new Map();
    for (const server of servers) {
      const key = zoneKey(server);
      const zone = zones.get(key) ?? Object.assign(this.#zones.get(key) ?? newZone(), { serverCount: 0 });
      zones.set(key, zone);
      zone.serverCount++;
      this.#records.set(server, earlier.get(identityOf(server)) ?? new ServerRecord(server.id, joinedAtMs, zone));
    }
    this.#zones = zones;
  }

  setUnavailable(servers: readonly Server[]): void {
    for (const zone of this.#zones.values()) zone.unavailable = [];
    for (const server of servers) this.#zones.get(zoneKey(server))?.unavailable.push(this.of(server));
  }
}

/** An id that comes back at another address is another process. */
export function identityOf(server: Server): string {
  return `${server.origin} ${server.id} ${zoneKey(server)}`;
}
